"""Each bank line's outcome. Only a unique match posts by itself; a clerk decides the rest."""

from collections import Counter
from collections.abc import Mapping
from datetime import date, timedelta
from typing import Any

from django.contrib.auth.models import User
from django.db.models import QuerySet
from django.utils.translation import gettext as _

from backoffice import audit
from backoffice.bulk import update_many
from backoffice.errors import Code, Refused
from backoffice.kana import name_key
from backoffice.locks import exclusive
from backoffice.numbering import take_numbers
from backoffice.roles import STAFF, require_role
from billing.banking.payers import Payers, payer_key
from billing.models.banking import BankLine, PayerAlias
from billing.models.settlement import Adjustment, Payment
from billing.settlement.payments import record_payments, reversal_problem, reverse_payment
from contracts.models import Party

Status, Doubt = BankLine.Status, BankLine.Doubt
FOR_A_CLERK = (Doubt.LOOKS_REPEATED, Doubt.REQUEUED)
# How long after a transfer its cancellation is looked for, when they do not share a date.
CANCELLED_WITHIN = timedelta(days=10)


@exclusive()
def match_waiting(*, today: date, by: User) -> None:
    """Try every waiting line again: a party, an alias or the transfer that it cancels may have arrived."""
    require_role(by, STAFF)
    waiting = BankLine.objects.filter(status=Status.WAITING).exclude(doubt__in=FOR_A_CLERK).order_by("pk")
    receipts, payers = list(waiting.filter(is_money_in=True)), Payers()
    by_hand = Counter(
        Payment.objects.filter(
            paid_on__in={line.value_on for line in receipts},
            direction="in",
            source__in=[Payment.Source.SCREEN, Payment.Source.FILE],
            bank_line=None,
        )
        .exclude(adjustments__kind=Adjustment.Kind.REVERSAL)
        .values_list("party_id", "paid_on", "amount")
    )
    matched = {}
    for line in receipts:
        found = payers.candidates(line)
        if len(found) != 1:
            line.doubt = Doubt.SEVERAL_PARTIES if found else Doubt.UNKNOWN_PAYER
        elif by_hand[key := (min(found), line.value_on, line.amount)]:
            by_hand[key] -= 1
            line.doubt = Doubt.ENTERED_BY_HAND
        else:
            matched[line] = min(found)
    update_many([line for line in receipts if line not in matched], ["doubt"])
    _post(matched, by)
    for line in waiting.filter(is_cancellation=True):
        sure = [
            other
            for other in originals_of(line)
            if other.value_on == line.value_on or (line.serial and other.serial == line.serial)
        ]
        sure = [other for other in sure if line.serial and other.serial == line.serial] or sure
        if len({(other.payer_code, name_key(other.payer_name)) for other in sure}) == 1:
            _cancel(line, sure[0], today, by)
        else:
            _set(line, Status.WAITING, doubt=Doubt.SEVERAL_ORIGINALS if sure else Doubt.NO_ORIGINAL)


def originals_of(cancellation: BankLine) -> list[BankLine]:
    """The transfers that it could cancel, likeliest first."""
    alike = BankLine.objects.filter(
        account=cancellation.account,
        amount=cancellation.amount,
        is_money_in=True,
        booked_on__range=(
            min(cancellation.value_on, cancellation.booked_on) - CANCELLED_WITHIN,
            cancellation.booked_on,
        ),
    ).exclude(status=Status.CANCELLED)
    if cancellation.file_type == "03":
        # An account statement is in the order of booking.
        alike = alike.exclude(statement=cancellation.statement_id, record__gt=cancellation.record)
    if cancellation.payer_code:
        alike = alike.filter(payer_code__in=["", cancellation.payer_code])
    key = name_key(cancellation.payer_name)
    return sorted(
        (line for line in alike if not key or name_key(line.payer_name) == key),
        key=lambda line: (
            line.value_on != cancellation.value_on,
            line.serial != cancellation.serial,
            line.payment_id is None,
            -line.pk,
        ),
    )


def hand_entered_twins(line: BankLine) -> QuerySet[Payment]:
    payments = Payment.objects.filter(paid_on=line.value_on, amount=line.amount, direction="in", bank_line=None)
    return payments.exclude(source=Payment.Source.DEPOSIT).exclude(adjustments__kind=Adjustment.Kind.REVERSAL)


@exclusive()
def assign_line(*, line_id: int, party: Party, remember: bool, today: date, by: User) -> BankLine:
    line = _waiting(line_id, by)
    if not line.is_money_in:
        raise Refused(str(Doubt.NOT_A_RECEIPT.label))
    _post({line: party.pk}, by)
    audit.record("bank.assigned", line, by=by, after={"party": party.code})
    if remember and (line.payer_code or payer_key(line.payer_name)) and Payers().candidates(line) != {party.pk}:
        same = [
            alias
            for alias in PayerAlias.objects.filter(payer_code=line.payer_code)
            if payer_key(alias.name) == payer_key(line.payer_name)
        ]
        alias = same[0] if same else PayerAlias(payer_code=line.payer_code, name=line.payer_name)
        alias.party = party
        alias.save()
        match_waiting(today=today, by=by)
    return line


@exclusive()
def link_line(*, line_id: int, payment_id: int, by: User) -> None:
    """The line is a payment that was entered by hand, so nothing more is posted."""
    line = _waiting(line_id, by)
    payment = hand_entered_twins(line).filter(pk=payment_id).first()
    if payment is None or not line.is_money_in:
        raise Refused(_("That payment does not fit this line."))
    _set(line, Status.POSTED, payment=payment)
    audit.record("bank.linked", line, by=by, after={"payment": str(payment)})


@exclusive()
def apply_cancellation(*, line_id: int, original_id: int, today: date, by: User) -> None:
    line = _waiting(line_id, by)
    original = next((other for other in originals_of(line) if other.pk == original_id), None)
    if original is None or not line.is_cancellation:
        raise Refused(_("That transfer does not fit this cancellation."))
    _cancel(line, original, today, by)


@exclusive()
def ignore_line(*, line_id: int, reason: str, by: User) -> None:
    line = _waiting(line_id, by)
    if not reason.strip():
        raise Refused(_("Give a reason."))
    _set(line, Status.IGNORED, note=reason.strip()[:200], doubt=line.doubt)
    audit.record("bank.ignored", line, by=by, after={"reason": line.note})


@exclusive()
def requeue_line(*, line_id: int, by: User) -> None:
    """For a line that was ignored, or whose payment went to the wrong party and has been reversed."""
    require_role(by, STAFF)
    line = BankLine.objects.get(pk=line_id)
    if not can_be_requeued(line):
        raise Refused(
            _("Only an ignored line, or one whose payment has been reversed, can go back to the queue."),
            code=Code.WRONG_STATE,
        )
    _set(line, Status.WAITING, payment=None, note="", doubt=Doubt.REQUEUED)
    audit.record("bank.requeued", line, by=by)


def can_be_requeued(line: BankLine) -> bool:
    if line.status == Status.IGNORED:
        return line.is_money_in or line.is_cancellation
    return line.status == Status.POSTED and _is_reversed(line)


def _is_reversed(line: BankLine) -> bool:
    return bool(line.payment and line.payment.adjustments.filter(kind=Adjustment.Kind.REVERSAL).exists())


def _waiting(line_id: int, by: User) -> BankLine:
    require_role(by, STAFF)
    line = BankLine.objects.filter(pk=line_id, status=Status.WAITING).first()
    if line is None:
        raise Refused(_("This line has been dealt with already."), code=Code.WRONG_STATE)
    return line


def _post(parties: Mapping[BankLine, int], by: User) -> None:
    known = Party.objects.in_bulk(set(parties.values()))
    numbers = take_numbers("bank-payment", len(parties))
    payments = [
        Payment(
            party=known[party_id],
            reference=f"BANK-{number:06}",
            paid_on=line.value_on,
            amount=line.amount,
            source=Payment.Source.BANK,
            note=line.payer_name,
        )
        for number, (line, party_id) in zip(numbers, parties.items(), strict=True)
    ]
    record_payments(payments, by=by)
    for line, payment in zip(parties, payments, strict=True):
        line.status, line.doubt, line.payment = Status.POSTED, "", payment
    update_many(list(parties), ["status", "doubt", "payment"])


def _cancel(line: BankLine, original: BankLine, today: date, by: User) -> None:
    if original.payment and not _is_reversed(original):
        if reversal_problem(original.payment):
            _set(line, Status.WAITING, doubt=Doubt.REFUNDED)
            return
        reverse_payment(
            payment=original.payment, reason=f"{_('Cancelled by the bank')}: {line.statement}", on=today, by=by
        )
    _set(original, Status.CANCELLED)
    _set(line, Status.CANCELLATION, cancels=original)


def _set(line: BankLine, status: str, **fields: Any) -> None:
    for name, value in {"status": status, "doubt": "", **fields}.items():
        setattr(line, name, value)
    line.save()
