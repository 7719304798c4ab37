"""What happens to a line by itself. It is linked to what is recorded before it may post, whichever came first."""

from collections.abc import Collection, Iterator, Sequence
from datetime import date, timedelta
from typing import Any

from django.contrib.auth.models import User
from django.db.models import Q, QuerySet
from django.utils.translation import gettext as _

from backoffice import audit
from backoffice.bulk import among
from backoffice.locks import exclusive
from backoffice.roles import STAFF, require_role
from billing.banking.cancellations import match_cancellations
from billing.banking.likeness import OTHER_REACH, PAYMENT_REACH, Transfer, compare, within_reach
from billing.banking.movements import Movement, Record, key_of, movement_of, unconfirmed
from billing.banking.payers import Payers
from billing.banking.payment_files import confirm_file
from billing.banking.placing import Share, link_movement, post_shares, unlink
from billing.banking.suspense import links_of, save_lines, unplaced
from billing.models import Adjustment, BankLine, BankLink, Credit, Payment, PaymentFile
from billing.models.settlement import AT_THE_BANK
from billing.settlement.payments import reversal_problem
from contracts.models import Party

Status, Doubt = BankLine.Status, BankLine.Doubt
RETURNED_WITHIN = timedelta(days=31)
MOST_LOOKED_UP = 500


@exclusive()
def match_waiting(*, today: date, by: User) -> None:
    """Try every waiting line again: a party, an alias, a record or the transfer that it cancels may have arrived."""
    require_role(by, STAFF)
    # Format 1 passed over every debit unseen. Each gets its one turn.
    unseen = BankLine.objects.filter(status=Status.IGNORED, doubt=Doubt.NOT_A_RECEIPT, note="", predates_suspense=True)
    unseen.update(status=Status.WAITING, predates_suspense=False)
    waiting = BankLine.objects.filter(status=Status.WAITING, is_cancellation=False).exclude(
        doubt__in=BankLine.FOR_A_CLERK
    )
    _confirm_paid_files(waiting, by)
    transfers = transfers_of(list(waiting.order_by("pk")), Payers())
    _compare_with_records(transfers)
    for transfer in transfers:
        _link_or_hold(transfer, by)
    shares = _decide([transfer for transfer in transfers if not (transfer.sure or transfer.possible)])
    post_shares(shares, by=by)
    save_lines([transfer.line for transfer in transfers], by=by)
    match_cancellations(today=today, by=by)


def transfers_of(lines: Sequence[BankLine], payers: Payers) -> list[Transfer]:
    links = links_of(lines)
    return [Transfer(line, unplaced(line, links[line.pk]), payers.candidates(line)) for line in lines]


def recent_payments_out(line: BankLine) -> QuerySet[Payment]:
    """Those that a credit could be, coming back."""
    days = (line.value_on - RETURNED_WITHIN, line.booked_on)
    paid = Payment.objects.filter(AT_THE_BANK, direction="out", amount=line.signed_amount, paid_on__range=days)
    return paid.exclude(adjustments__kind=Adjustment.Kind.REVERSAL).select_related("party").order_by("-paid_on", "pk")


def files_awaiting(line: BankLine) -> list[PaymentFile]:
    """Approved payment files that a debit could be, in whole or as one of their transfers."""
    days = (line.booked_on - PAYMENT_REACH, line.booked_on + PAYMENT_REACH)
    files = PaymentFile.objects.filter(status=PaymentFile.Status.APPROVED, pay_on__range=days).order_by("pk")
    return [
        file
        for file in (files if line.signed_amount < 0 else ())
        if line.amount in (file.total, *(transfer["amount"] for transfer in file.transfers))
    ]


def money_recorded(records: Sequence[Record], by: User, **_signal: Any) -> None:
    """A record has come after its line, which may be waiting, passed over, or posted as a payment of its own."""
    new = [
        movement_of(record) for record in records if not isinstance(record, Payment) or record.money_account == "bank"
    ]
    if not new:
        return
    days = (min(row.on for row in new) - OTHER_REACH, max(row.on for row in new) + OTHER_REACH)
    near = BankLine.objects.filter(_could_concern(new), booked_on__range=days, is_cancellation=False).order_by("pk")
    lines = {line.pk: line for line in near.filter(status__in=[Status.WAITING, Status.POSTED, Status.IGNORED])}
    if not lines:
        return
    unsettled = [line for line in lines.values() if line.status != Status.POSTED and line.doubt != Doubt.LOOKS_REPEATED]
    transfers = [*(transfers_of(unsettled, Payers()) if unsettled else ()), *_posted_transfers(lines)]
    _compare_with_records(transfers)
    keys, changed = {key_of(record) for record in records}, {}
    paid_out = {(row.party.pk, -row.amount) for row in new if isinstance(row.record, Payment) and row.amount < 0}
    for transfer in transfers:
        is_concerned = any(movement.key in keys for movement in (*transfer.sure, *transfer.possible))
        if is_concerned and _reopen(transfer, _("Recorded by hand as well"), by):
            _link_or_hold(transfer, by)
            changed[transfer.line.pk] = transfer.line
        elif _was_posted_as_if_new(transfer, paid_out) and _reopen(transfer, str(Doubt.RETURNED.label), by):
            transfer.line.doubt = Doubt.RETURNED
            changed[transfer.line.pk] = transfer.line
    save_lines(list(changed.values()), by=by)


def payment_reversed(payment: Payment, by: User, **_signal: Any) -> None:
    """The money is still at the bank, so its line waits again."""
    if lines := list(BankLine.objects.filter(links__payment=payment).distinct()):
        payment.bank_links.all().delete()
        save_lines(lines, by=by)


def _could_concern(movements: Sequence[Movement]) -> Q:
    if len(movements) > MOST_LOOKED_UP:
        return Q()
    days = {movement.on for movement in movements}
    theirs = BankLink.objects.filter(payment__party__in={movement.party.pk for movement in movements}).values("line")
    alike = (
        Q(amount__in={abs(movement.amount) for movement in movements}) | Q(value_on__in=days) | Q(booked_on__in=days)
    )
    return alike | Q(status=Status.WAITING) | Q(pk__in=theirs)


def _posted_transfers(lines: dict[int, BankLine]) -> Iterator[Transfer]:
    """Not those that a clerk has said are other money, or that stand for a record already."""
    own = Q(payment__source=Payment.Source.BANK, payment__is_another=None, payment__replaces=None)
    for link in BankLink.objects.filter(own, line_id__in=among(lines)).select_related("payment").order_by("pk"):
        if link.payment:
            yield Transfer(lines[link.line_id], link.amount, {link.payment.party_id}, posted_as=link.payment)


def _was_posted_as_if_new(transfer: Transfer, paid_out: Collection[tuple[int, int]]) -> bool:
    """A credit that would have waited, had these payments to its party been recorded first."""
    payment = transfer.posted_as
    return bool(payment and (payment.party_id, transfer.line.signed_amount) in paid_out and _may_be_returned(transfer))


def _reopen(transfer: Transfer, why: str, by: User) -> bool:
    line, payment = transfer.line, transfer.posted_as
    if payment:
        if reversal_problem(payment):
            return False
        unlink(payment.bank_links.get(), reason=f"{why}: {line}", on=line.booked_on, by=by)
        audit.record("bank.reopened", line, by=by, before={"payment": str(payment)})
    elif line.status == Status.IGNORED and line.note and not transfer.sure:
        # A clerk has said that it is not billing's.
        return False
    line.status, line.note = Status.WAITING, ""
    return True


def _compare_with_records(transfers: Sequence[Transfer]) -> None:
    if days := [day for transfer in transfers for day in transfer.line.days]:
        compare(transfers, within_reach(days))


def _link_or_hold(transfer: Transfer, by: User) -> None:
    line = transfer.line
    for movement in transfer.sure:
        link_movement(line, movement, movement.open, by=by)
    if transfer.sure:
        is_by_hand = all(isinstance(row.record, Payment) and row.record.direction == "in" for row in transfer.sure)
        line.doubt = Doubt.ENTERED_BY_HAND if is_by_hand else ""
        audit.record("bank.linked", line, by=by, after={"records": ", ".join(row.label for row in transfer.sure)})
    elif transfer.possible:
        line.doubt = Doubt.MAY_BE_RECORDED


def _confirm_paid_files(waiting: QuerySet[BankLine], by: User) -> None:
    """A debit of a file's total on its very day says that the bank has paid it."""
    for file in PaymentFile.objects.filter(status=PaymentFile.Status.APPROVED).order_by("pk"):
        debits = waiting.filter(is_money_in=False, is_put_back=False, amount=file.total, value_on=file.pay_on)
        is_recorded = any(row.open == -file.total for row in unconfirmed(file.pay_on, file.pay_on))
        if debits.exists() and not is_recorded:
            confirm_file(file_id=file.pk, paid_on=file.pay_on, by=by)


def _decide(transfers: Sequence[Transfer]) -> list[tuple[BankLine, Share]]:
    """Those that are none of the records. Returns what posts, and gives each other line its doubt."""
    overpaid = set(Credit.objects.filter(direction="out").values_list("party_id", "amount"))
    paid_out = set(
        Payment.objects.filter(direction="out", paid_on__gte=_since(transfers)).values_list("amount", flat=True)
    )
    parties = Party.objects.in_bulk({party_id for transfer in transfers for party_id in transfer.party_ids})
    shares = []
    for transfer in transfers:
        line, found = transfer.line, transfer.party_ids
        if transfer.amount < 0 and files_awaiting(line):
            line.doubt = Doubt.MAY_BE_RECORDED
        elif transfer.amount < 0:
            line.status, line.doubt = Status.IGNORED, Doubt.NOT_A_RECEIPT
        elif line.is_put_back or (line.amount in paid_out and _may_be_returned(transfer)):
            line.doubt = Doubt.RETURNED
        elif len(found) != 1:
            line.doubt = Doubt.SEVERAL_PARTIES if found else Doubt.UNKNOWN_PAYER
        elif (min(found), transfer.amount) in overpaid:
            line.doubt = Doubt.REFUND_DUE
        else:
            line.doubt = ""
            shares.append((line, Share(parties[min(found)], transfer.amount)))
    return shares


def _since(transfers: Sequence[Transfer]) -> date:
    return min((transfer.line.value_on - RETURNED_WITHIN for transfer in transfers), default=date.max)


def _may_be_returned(transfer: Transfer) -> bool:
    payments = recent_payments_out(transfer.line)
    return (payments.filter(party__in=transfer.party_ids) if transfer.party_ids else payments).exists()
