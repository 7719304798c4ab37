"""The steps that put a line's money somewhere, and take it back. The caller then calls `save_lines`."""

from collections.abc import Sequence
from datetime import date
from typing import Any, NamedTuple

from django.contrib.auth.models import User
from django.utils.translation import gettext as _

from backoffice.bulk import insert_many
from backoffice.numbering import take_numbers
from backoffice.roles import STAFF, require_role
from billing.banking.movements import Movement, movement_of
from billing.models import BankLine, BankLink, Document, Payment
from billing.settlement.payments import record_payments, reversal_problem, reverse_payment
from contracts.models import Party


class Share(NamedTuple):
    """Some of a transfer, for one party, and perhaps for one of its invoices first."""

    party: Party
    amount: int
    document: Document | None = None


def post_shares(shares: Sequence[tuple[BankLine, Share]], *, by: User, is_another: bool | None = None) -> None:
    """A line that is in suspense is booked out of it, so the bank account moves only once."""
    require_role(by, STAFF)
    payments = [
        _from_line(
            line, reference, party=share.party, amount=share.amount, document=share.document, is_another=is_another
        )
        for reference, (line, share) in zip(_references(len(shares)), shares, strict=True)
    ]
    record_payments(payments, by=by)
    pairs = zip(shares, payments, strict=True)
    insert_many([movement_of(payment).link_to(line, payment.signed_amount) for (line, _share), payment in pairs])


def link_movement(line: BankLine, movement: Movement, amount: int, *, by: User) -> None:
    """The bank's line is the fact: a payment that was given another day is recorded again, on the bank's."""
    require_role(by, STAFF)
    record = movement.record
    is_misdated = isinstance(record, Payment) and amount == movement.amount and record.paid_on != line.value_on
    if is_misdated and isinstance(record, Payment) and not reversal_problem(record):
        cause = _("The bank has it on another day")
        reverse_payment(payment=record, reason=f"{cause}: {line}", on=line.booked_on, by=by)
        fields = _copied(record) | {"replaces": record, "note": record.reference}
        record_payments([again := _from_line(line, _references(1)[0], **fields)], by=by)
        movement = movement_of(again)
    movement.link_to(line, amount).save()


def unlink(link: BankLink, *, reason: str, on: date, by: User) -> None:
    """A payment that the line made is reversed. A record that was there before is an expectation again."""
    require_role(by, STAFF)
    link.delete()
    if link.payment and link.payment.source == Payment.Source.BANK:
        reverse_payment(payment=link.payment, reason=reason, on=on, by=by)
        if link.payment.replaces:
            record_again(link.payment.replaces, by=by)


def record_again(payment: Payment, *, by: User, booked_on: date | None = None) -> Payment:
    """A reversal cannot be undone, so a copy takes the payment's place."""
    require_role(by, STAFF)
    again = Payment(
        reference=f"{payment.reference[:45]}-{take_numbers('bank-payment', 1)[0]:06}",
        paid_on=payment.paid_on,
        booked_on=booked_on or payment.booked_on,
        source=payment.source,
        note=payment.note,
        replaces=payment,
        **_copied(payment),
    )
    record_payments([again], by=by)
    return again


def _copied(payment: Payment) -> dict[str, Any]:
    return {name: getattr(payment, name) for name in ("party", "direction", "amount", "contract", "document")}


def _references(count: int) -> list[str]:
    return [f"BANK-{number:06}" for number in take_numbers("bank-payment", count)]


def _from_line(line: BankLine, reference: str, **fields: Any) -> Payment:
    usual = {"direction": "in" if line.signed_amount > 0 else "out", "note": line.payer_name}
    return Payment(
        reference=reference,
        paid_on=line.value_on,
        booked_on=line.booked_on,
        source=Payment.Source.BANK,
        account="suspense" if line.in_suspense else "",
        **usual | fields,
    )
