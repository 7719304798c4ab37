"""Paying for purchases: a file is proposed, approved by a manager, sent to the bank, and confirmed."""

import hashlib
from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import date, timedelta
from itertools import groupby
from operator import attrgetter

from django.contrib.auth.models import User
from django.db.models import F, QuerySet
from django.utils import timezone
from django.utils.translation import gettext as _

from backoffice import audit, clock
from backoffice.bulk import insert_many
from backoffice.errors import Code, Refused
from backoffice.locks import exclusive
from backoffice.models import AuditEntry
from backoffice.roles import MANAGERS, STAFF, require_role, require_second_person
from backoffice.watched import require_unaltered, was_altered
from billing.banking.zengin_transfers import (
    account_fields,
    is_payee,
    is_payer,
    lacking_details,
    split_amount,
    write_transfers,
)
from billing.models.banking import PaymentFile, PaymentFileItem
from billing.models.company import CompanyProfile
from billing.models.settlement import Obligation, Payment
from billing.settlement.bank_accounts import OPERATOR, waiting_accounts
from billing.settlement.payments import record_payments
from contracts.models import Party
from tariffs.calendars import Calendars

Status = PaymentFile.Status
LONGEST_BEFORE = timedelta(days=92)


def payable_by(due_by: date, pay_on: date) -> QuerySet[Obligation]:
    """What falls due by a day, has arisen by the transfer date, and is in no live file."""
    due = Obligation.objects.filter(direction="out", outstanding__gt=0, due_on__lte=due_by, obligation_on__lte=pay_on)
    in_files = PaymentFileItem.objects.filter(is_live=True).values("document_id")
    return due.exclude(document_id__in=in_files).select_related("party").order_by("party__code", "obligation_on", "pk")


@exclusive()
def propose_file(*, due_by: date, pay_on: date, by: User) -> tuple[PaymentFile, list[str]]:
    """Also says which parties were left out, and why."""
    require_role(by, STAFF)
    company = CompanyProfile.current()
    if lacking := [*lacking_details(company), *([] if company.requester_code else [_("Transfer requester code")])]:
        raise Refused(_("The company profile lacks: %(fields)s") % {"fields": ", ".join(lacking)}, code=Code.INCOMPLETE)
    waiting = waiting_accounts()
    if OPERATOR in waiting:
        raise Refused(waiting[OPERATOR].notice, code=Code.SECOND_PERSON)
    if Calendars().is_bank_holiday(pay_on):
        raise Refused(_("The banks are closed on %(day)s.") % {"day": pay_on})
    items, transfers, left_out, on_its_way = [], [], [], _spare_in_live_files()
    for party, group in groupby(payable_by(due_by, pay_on), key=attrgetter("party")):
        if lacking := lacking_details(party):
            left_out.append(
                _("%(party)s was left out. It lacks: %(fields)s") % {"party": party, "fields": ", ".join(lacking)}
            )
            continue
        if party.pk in waiting:
            left_out.append(_("%(party)s was left out. %(why)s") % {"party": party, "why": waiting[party.pk].notice})
            continue
        owed = list(_items(group, on_its_way[party.pk]))
        items += owed
        payee = account_fields(party, 30) | {"party_id": party.pk, "party": str(party)}
        transfers += [payee | {"amount": amount} for amount in split_amount(sum(item.amount for item in owed))]
    if not items:
        raise Refused(
            *left_out or [_("Nothing falls due by that day that is not in a file already.")], code=Code.WRONG_STATE
        )
    file = PaymentFile.objects.create(
        pay_on=pay_on,
        total=sum(item.amount for item in items),
        content=write_transfers(company, pay_on, transfers),
        transfers=transfers,
        prepared_by=by,
    )
    for item in items:
        item.file = file
    insert_many(items)
    _audit(file, by)
    return file, left_out


@exclusive()
def approve_file(*, file_id: int, by: User, today: date | None = None) -> None:
    """Without `today`, a file that a script made for a past day is taken to be meant."""
    require_role(by, MANAGERS)
    file = _in_state(file_id, Status.PROPOSED)
    require_as_made(file)
    require_second_person(by=by, prepared_by_id=file.prepared_by_id)
    if today is None and _made_on(file) <= file.pay_on:
        today = clock.today()
    require_in_time(file, today or date.min)
    if overtaken(file):
        raise Refused(
            _("Some of its statements have been paid or lowered since. Cancel it and make another."),
            code=Code.WRONG_STATE,
        )
    require_confirmed_accounts(file)
    file.approved_by = by
    _advance(file, Status.APPROVED, by)


@exclusive()
def confirm_file(*, file_id: int, paid_on: date, by: User) -> None:
    """The bank has paid, so the payments are recorded whatever has changed meanwhile."""
    require_role(by, STAFF)
    file = _in_state(file_id, Status.APPROVED)
    require_as_made(file)
    if paid_on < file.pay_on - LONGEST_BEFORE:
        message = _("That is long before the file's transfer date, %(day)s. Check the year.")
        raise Refused(message % {"day": file.pay_on})
    # First, so that a debit that is waiting for this file is linked to its payments.
    _advance(file, Status.CONFIRMED, by)
    parties = Party.objects.in_bulk({transfer["party_id"] for transfer in file.transfers})
    payments = [
        Payment(
            party=parties[transfer["party_id"]],
            reference=f"FILE-{file.pk}-{position}",
            direction="out",
            paid_on=paid_on,
            amount=transfer["amount"],
            source=Payment.Source.PAYMENT_FILE,
        )
        for position, transfer in enumerate(file.transfers, 1)
    ]
    record_payments(payments, by=by)


@exclusive()
def cancel_file(*, file_id: int, reason: str, by: User, bank_has_it: bool | None = None) -> None:
    """Once approved it may be at the bank, and cancelling it could pay twice: that is a manager's decision."""
    require_role(by, STAFF)
    file = _in_state(file_id, Status.PROPOSED, Status.APPROVED)
    require_role(by, MANAGERS if file.status == Status.APPROVED else STAFF)
    if not reason.strip():
        raise Refused(_("Give a reason."))
    if was_downloaded(file) and bank_has_it is not False:
        raise Refused(
            _("This file was downloaded. If the bank has it, do not cancel it: confirm it once the bank has paid."),
            _("Cancel it only if it was never sent to the bank, or the bank has withdrawn it."),
            code=Code.UNCONFIRMED,
        )
    file.remark = reason.strip()
    _advance(file, Status.CANCELLED, by)


def require_in_time(file: PaymentFile, today: date) -> None:
    """The file has no year, so the bank would take a day that has passed for next year's."""
    if file.pay_on < today:
        message = _("Its transfer date, %(day)s, has passed, so it cannot go to the bank.")
        raise Refused(message % {"day": file.pay_on}, code=Code.WRONG_STATE)


def require_confirmed_accounts(file: PaymentFile) -> None:
    if refusal := account_refusal(file):
        raise refusal


def account_refusal(file: PaymentFile) -> Refused | None:
    """A file may go to the bank only while every account in it is its owner's present, confirmed one."""
    transfers = {transfer["party_id"]: transfer for transfer in file.transfers}
    if notices := [change.notice for key, change in waiting_accounts().items() if key in transfers or key == OPERATOR]:
        return Refused(*notices, code=Code.SECOND_PERSON)
    company, parties = CompanyProfile.current(), Party.objects.in_bulk(transfers)
    moved = [str(party) for pk, party in parties.items() if not is_payee(party, transfers[pk])]
    if not is_payer(company, file.pay_on, bytes(file.content)):
        moved.append(str(company))
    if not moved:
        return None
    message = _("The bank details of %(owners)s have changed since this file was made. Cancel it and make another.")
    return Refused(message % {"owners": ", ".join(moved)}, code=Code.WRONG_STATE)


def require_as_made(file: PaymentFile) -> None:
    require_unaltered(file)
    require_unaltered(*(items := file.items.all()))
    # An item that was deleted has no row to check.
    if sum(item.amount for item in items) != file.total:
        raise Refused(f"{file}: {was_altered()}", code=Code.DAMAGED)


def was_downloaded(file: PaymentFile) -> bool:
    return _trail_of(file).filter(action="payment-file.downloaded").exists()


def _made_on(file: PaymentFile) -> date:
    return timezone.localdate(_trail_of(file).earliest("sequence").at)


def _trail_of(file: PaymentFile) -> QuerySet[AuditEntry]:
    return AuditEntry.objects.filter(subject_type=audit.subject_type_of(PaymentFile), subject_id=str(file.pk))


def _spare_in_live_files() -> Counter[int]:
    """By party. Money settles the oldest statement first, so a live file's may be left to settle a later one."""
    spare: Counter[int] = Counter()
    live = PaymentFileItem.objects.filter(is_live=True, document__obligation__outstanding__lt=F("amount"))
    for party_id, amount, owed in live.values_list("document__party", "amount", "document__obligation__outstanding"):
        spare[party_id] += amount - owed
    return spare


def _items(rows: Iterable[Obligation], on_its_way: int) -> Iterator[PaymentFileItem]:
    for row in rows:
        if row.outstanding > on_its_way:
            yield PaymentFileItem(document_id=row.document_id, amount=row.outstanding - on_its_way)
        on_its_way = max(0, on_its_way - row.outstanding)


def overtaken(file: PaymentFile) -> bool:
    return file.items.filter(is_live=True, document__obligation__outstanding__lt=F("amount")).exists()


def _in_state(file_id: int, *states: str) -> PaymentFile:
    file = PaymentFile.objects.get(pk=file_id)
    if file.status not in states:
        raise Refused(
            _("That cannot be done now. The file is: %(status)s") % {"status": file.get_status_display()},
            code=Code.WRONG_STATE,
        )
    return file


def _advance(file: PaymentFile, status: str, by: User) -> None:
    file.status = status
    file.save()
    if status != Status.APPROVED:
        file.items.update(is_live=False)
    _audit(file, by)


def _audit(file: PaymentFile, by: User) -> None:
    told = {"total": file.total, "sha256": hashlib.sha256(file.content).hexdigest(), "remark": file.remark}
    audit.record(f"payment-file.{file.status}", file, by=by, after=told)
