"""Recording payments, and undoing them."""

from collections.abc import Sequence
from datetime import date
from typing import Any

from django.contrib.auth.models import User
from django.utils.translation import gettext as _

from backoffice import audit
from backoffice.bulk import insert_many
from backoffice.errors import Code, Refused
from backoffice.locks import exclusive
from backoffice.roles import STAFF, require_role
from billing.models.documents import Document
from billing.models.settlement import Adjustment, Payment, Request
from billing.settlement.allocations import Occasion, resettle
from billing.settlement.replay import RULES


@exclusive()
def record_payments(payments: Sequence[Payment], *, by: User) -> None:
    """They must be new: the database refuses a reference that the party has used."""
    require_role(by, STAFF)
    for payment in payments:
        payment.entered_by = by
    insert_many(payments)
    told = ("direction", "paid_on", "amount", "source")
    audit.record_many(
        (
            audit.Event("payment.recorded", payment, after={name: getattr(payment, name) for name in told}, seal=True)
            for payment in payments
        ),
        by=by,
    )
    resettle((payment.party_id for payment in payments), Occasion(by, received=payments))


@exclusive()
def enter_payment(*, payment: Payment, token: str, is_another: bool = False, by: User) -> Payment:
    """One from the screen. The form's `token` stands in for an empty reference, so a second click adds nothing."""
    require_role(by, STAFF)
    payment.source, payment.reference = Payment.Source.SCREEN, payment.reference or f"S-{token[:10]}"
    if problem := earmark_problem(payment):
        raise Refused(problem)
    of_party = Payment.objects.filter(party=payment.party)
    if known := of_party.filter(reference=payment.reference).first():
        if figures_of(known) != figures_of(payment):
            raise Refused(other_figures(known), code=Code.DUPLICATE)
        return known
    alike = of_party.filter(direction=payment.direction, paid_on=payment.paid_on, amount=payment.amount)
    if not is_another and (twin := alike.exclude(adjustments__kind=Adjustment.Kind.REVERSAL).first()):
        message = _("%(payment)s has the same date and amount. If this is another payment, tick the box to say so.")
        raise Refused(message % {"payment": twin}, code=Code.UNCONFIRMED)
    record_payments([payment], by=by)
    return payment


def figures_of(payment: Payment) -> tuple[Any, ...]:
    return payment.direction, payment.paid_on, payment.amount, payment.contract_id


def other_figures(known: Payment) -> str:
    message = _("The reference is in use with other figures: %(amount)s yen on %(day)s.")
    return message % {"amount": f"{known.amount:,}", "day": known.paid_on}


def earmark_problem(payment: Payment) -> str:
    """A contract that has changed hands can still be paid for by the party that it was billed to."""
    contract = payment.contract
    if not contract or contract.party_id == payment.party_id or contract.documents.filter(party=payment.party).exists():
        return ""
    return _("The contract %(contract)s belongs to another party.") % {"contract": contract}


def reversal_problem(payment: Payment) -> str:
    kinds = set(payment.adjustments.values_list("kind", flat=True))
    if Adjustment.Kind.REVERSAL in kinds:
        return _("The payment has been reversed already.")
    return _("Part of the payment has been refunded, so it cannot be reversed.") if kinds else ""


@exclusive()
def reverse_payment(*, payment: Payment, reason: str, on: date, by: User, request: Request | None = None) -> None:
    """Settlement goes on as if it had never been made."""
    require_role(by, STAFF)
    if problem := reversal_problem(payment):
        raise Refused(problem, code=Code.WRONG_STATE)
    adjust(Adjustment.Kind.REVERSAL, payment, amount=payment.amount, reason=reason, on=on, by=by, request=request)
    resettle([payment.party_id], Occasion(by, reversed=[payment]))


def adjust(kind: str, subject: Payment | Document, *, by: User, **fields: Any) -> Adjustment:
    require_role(by, STAFF)
    fields["payment" if isinstance(subject, Payment) else "document"] = subject
    adjustment = Adjustment.objects.create(
        kind=kind, party_id=subject.party_id, direction=subject.direction, settlement_rules=RULES, **fields
    )
    told = {"amount": adjustment.amount, "reason": adjustment.reason}
    audit.record(f"money.{kind}", adjustment, by=by, after=told, seal=True)
    return adjustment
