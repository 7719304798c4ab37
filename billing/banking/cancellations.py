"""A transfer that the bank takes back never counted, and is booked out on the day that the bank took it."""

from datetime import date, timedelta

from django.contrib.auth.models import User
from django.utils.translation import gettext as _

from backoffice.kana import name_key
from backoffice.roles import STAFF, require_role
from billing.banking.likeness import within_reach
from billing.banking.movements import movement_of
from billing.banking.suspense import save_lines
from billing.models import BankLine, BankLink, DepositMovement
from billing.settlement.deposits import cancel_receipt, deposit_balance
from billing.settlement.payments import reversal_problem, reverse_payment

Status, Doubt = BankLine.Status, BankLine.Doubt
# How long after a transfer its cancellation is looked for, when they do not share a date.
CANCELLED_WITHIN = timedelta(days=10)


def match_cancellations(*, today: date, by: User) -> None:
    require_role(by, STAFF)
    waiting = BankLine.objects.filter(status=Status.WAITING, is_cancellation=True)
    for line in waiting.exclude(doubt__in=BankLine.FOR_A_CLERK).order_by("pk"):
        originals = originals_of(line)
        by_serial = [other for other in originals if line.serial and other.serial == line.serial]
        sure = by_serial or [other for other in originals if other.value_on == line.value_on]
        if len({(other.payer_code, name_key(other.payer_name)) for other in sure}) != 1:
            line.doubt = Doubt.SEVERAL_ORIGINALS if sure else Doubt.NO_ORIGINAL
        elif _may_be_a_deposit(sure[0]):
            line.doubt = Doubt.MAY_BE_RECORDED
        else:
            cancel(line, sure[0], today=today, by=by)
            continue
        save_lines([line], by=by)


def _may_be_a_deposit(original: BankLine) -> bool:
    """It has to be linked first: only its cancellation can take a deposit out of the books."""
    return original.doubt == Doubt.MAY_BE_RECORDED and any(
        isinstance(row.record, DepositMovement) and row.open == original.amount for row in within_reach(original.days)
    )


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


def cancel(line: BankLine, original: BankLine, *, today: date, by: User) -> None:
    require_role(by, STAFF)
    links = list(original.links.filter(is_undone=False).select_related("payment", "deposit_movement"))
    if any(link.payment and link.is_whole and reversal_problem(link.payment) for link in links):
        line.doubt = Doubt.REFUNDED
        save_lines([line], by=by)
        return
    for link in links:
        _take_back(link, line, today, by)
    # What was never placed goes into suspense on the one day and out on the other.
    was_never_billings = original.status == Status.IGNORED
    for changed, status in ((original, Status.CANCELLED), (line, Status.CANCELLATION)):
        changed.status, changed.doubt, changed.predates_suspense = status, "", was_never_billings
    line.cancels = original
    save_lines([original, line], by=by)


def _take_back(link: BankLink, line: BankLine, today: date, by: User) -> None:
    receipt = link.deposit_movement
    if link.payment and link.is_whole:
        reason = f"{_('Cancelled by the bank')}: {line.statement}"
        reversal = reverse_payment(payment=link.payment, reason=reason, on=today, taken_back_on=line.booked_on, by=by)
        movement_of(reversal).link_to(line, -link.amount).save()
    elif receipt and link.is_whole and deposit_balance(receipt.deposit) >= receipt.amount:
        taken = cancel_receipt(receipt=receipt, on=max(line.booked_on, receipt.on), by=by)
        movement_of(taken).link_to(line, -link.amount).save()
    else:
        # The record stands, and the reconciliation lists it as unconfirmed.
        link.delete()
