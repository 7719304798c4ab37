"""Recording payments, and undoing them."""

from collections.abc import Sequence
from datetime import date, timedelta
from typing import Any, NamedTuple

from django.contrib.auth.models import User
from django.db.models import Max, Min, Sum
from django.utils.translation import gettext as _

from backoffice import audit
from backoffice.bulk import batched, insert_many
from backoffice.errors import Code, Refused
from backoffice.locks import exclusive
from backoffice.roles import STAFF, require_role
from billing.models.documents import Document
from billing.models.settlement import Adjustment, Credit, Obligation, Payment, Request
from billing.settlement.allocations import Occasion, resettle
from billing.settlement.party_queue import ledger_of
from billing.settlement.replay import RECOVERY, RULES, Money
from billing.settlement.signals import money_recorded, payment_reversed

# A year is what a slip moves a date by, and this is safely less.
LIKE_A_WRONG_YEAR = timedelta(days=300)
MANY_TIMES = 10
MOST_BEFORE_ANY_BILL = 100_000_000


@exclusive()
def record_payments(payments: Sequence[Payment], *, by: User) -> None:
    """They must be new. Where a bank line has been posted as one of them already, it is linked instead."""
    require_role(by, STAFF)
    _check_new(payments)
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
    # What a line posts is that line's already.
    expected = [
        row for row in payments if row.source != Payment.Source.BANK and not (row.is_another or row.replaces_id)
    ]
    money_recorded.send(Payment, records=expected, by=by)


def _check_new(payments: Sequence[Payment]) -> None:
    keys = set()
    for payment in payments:
        if payment.amount <= 0:
            raise Refused(_("A payment must be more than zero."))
        if problem := earmark_problem(payment):
            raise Refused(problem)
        if (payment.party_id, payment.reference) in keys:
            raise Refused(other_figures(payment), code=Code.DUPLICATE)
        keys.add((payment.party_id, payment.reference))
    for references in batched({reference for _party, reference in keys}, 5000):
        for known in Payment.objects.filter(reference__in=references):
            if (known.party_id, known.reference) in keys:
                raise Refused(other_figures(known), code=Code.DUPLICATE)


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
        if known.adjustments.filter(kind=Adjustment.Kind.REVERSAL).exists():
            message = _("%(payment)s was reversed. To record it again, give it another reference.")
            raise Refused(message % {"payment": known}, code=Code.DUPLICATE)
        return known
    alike = of_party.filter(direction=payment.direction, paid_on=payment.paid_on, amount=payment.amount)
    if twin := alike.exclude(adjustments__kind=Adjustment.Kind.REVERSAL).first():
        if not is_another:
            message = _("%(payment)s has the same date and amount. If this is another payment, tick the box to say so.")
            raise Refused(message % {"payment": twin}, code=Code.UNCONFIRMED)
        payment.is_another = True
    record_payments([payment], by=by)
    return payment


def questions_about(payment: Payment) -> list[str]:
    """What looks like a slip of the keys, for a screen to ask before it records the payment."""
    questions = []
    billed = Obligation.objects.filter(party=payment.party, direction=payment.direction).aggregate(
        latest=Max("obligation_on"), largest=Max("total"), owed=Sum("outstanding")
    )
    expected = billed["latest"] or payment.party.contracts.aggregate(first=Min("starts_on"))["first"]
    if expected and payment.paid_on < expected - LIKE_A_WRONG_YEAR:
        message = _("%(day)s is long before the party's latest invoice or its contract (%(other)s). Is the year right?")
        questions.append(message % {"day": payment.paid_on, "other": expected})
    most = MANY_TIMES * max(billed["largest"], billed["owed"]) if billed["largest"] else MOST_BEFORE_ANY_BILL
    if payment.amount > most:
        message = _("%(amount)s yen is far more than the party has ever been billed. Is the amount right?")
        questions.append(message % {"amount": f"{payment.amount:,}"})
    return questions


class Destination(NamedTuple):
    """Where some of a payment would go. What is left over has no document."""

    document: Document | None
    amount: int
    is_recovery: bool = False


def destinations_of(payment: Payment) -> list[Destination]:
    """For one that is not recorded yet."""
    ledger, unsaved = ledger_of(payment.party_id, payment.direction), -1
    # Last among its day's payments, as its reference may not be known yet.
    ledger.moneys.append(
        Money(payment.paid_on, "\uffff", unsaved, payment.amount, payment.contract_id, payment.document_id)
    )
    parts = [part for part in ledger.settled.parts if part.payment_id == unsaved]
    documents = Document.objects.select_related("contract").in_bulk({part.debt_id for part in parts})
    found = [Destination(documents[part.debt_id], part.amount, part.kind == RECOVERY) for part in parts]
    left_over = ledger.settled.left_over.get(unsaved)
    return [*found, Destination(None, left_over)] if left_over else found


def figures_of(payment: Payment) -> tuple[Any, ...]:
    return payment.direction, payment.paid_on, payment.amount, payment.contract_id, payment.document_id


def other_figures(known: Payment) -> str:
    message = _("The reference is in use with other figures: %(amount)s yen on %(day)s.")
    return message % {"amount": f"{known.amount:,}", "day": known.paid_on}


def earmark_problem(payment: Payment) -> str:
    """A contract that has changed hands can still be paid for by the party that it was billed to."""
    contract, document = payment.contract, payment.document
    if document and (document.party_id, document.direction) != (payment.party_id, payment.direction):
        return _("%(document)s is not for this party to pay in this direction.") % {"document": document}
    if document and document.total <= 0:
        return _("%(document)s has nothing to pay.") % {"document": document}
    if not contract or contract.party_id == payment.party_id:
        return ""
    if contract.changes.filter(party=payment.party).exists() or contract.documents.filter(party=payment.party).exists():
        return ""
    return _("The contract %(contract)s belongs to another party.") % {"contract": contract}


def reversal_problem(payment: Payment) -> str:
    kinds = set(payment.adjustments.values_list("kind", flat=True)) - {Adjustment.Kind.RELEASE}
    if Adjustment.Kind.REVERSAL in kinds:
        return _("The payment has been reversed already.")
    if Adjustment.Kind.TRANSFER in kinds or payment.source == Payment.Source.TRANSFER:
        return _("It is part of a balance transfer, so it cannot be reversed. Move the balance back instead.")
    return _("Part of the payment has been refunded, so it cannot be reversed.") if kinds else ""


@exclusive()
def reverse_payment(
    *,
    payment: Payment,
    reason: str,
    on: date,
    by: User,
    request: Request | None = None,
    taken_back_on: date | None = None,
) -> Adjustment:
    """It never counted. It is booked out on its own day, or else on the day that the bank took it back."""
    require_role(by, STAFF)
    if problem := reversal_problem(payment):
        raise Refused(problem, code=Code.WRONG_STATE)
    booked_on = taken_back_on and max(taken_back_on, payment.booking_day)
    details = {"amount": payment.amount, "reason": reason, "on": on, "request": request, "booked_on": booked_on}
    reversal = adjust(Adjustment.Kind.REVERSAL, payment, by=by, **details)
    resettle([payment.party_id], Occasion(by, reversed=[payment], taken_back_on=booked_on))
    if booked_on is None:
        payment_reversed.send(Payment, payment=payment, by=by)
    other_half = payment.counterpart or payment.counterparts.first()
    if other_half and not reversal_problem(other_half):
        reverse_payment(payment=other_half, reason=reason, on=on, request=request, by=by)
    return reversal


def earmarked_left_over(payment: Payment) -> int:
    """What waits for its contract's next invoice, and could pay others if it were released."""
    if not payment.contract_id:
        return 0
    ledger = ledger_of(payment.party_id, payment.direction)
    money = next((money for money in ledger.moneys if money.id == payment.pk), None)
    if money is None or not Credit.objects.filter(payment=payment).exists():
        return 0
    spent_free = sum(
        part.amount
        for part in ledger.settled.parts
        if part.payment_id == payment.pk and ledger.debts[part.debt_id].contract_id != payment.contract_id
    )
    return max(0, ledger.settled.left_over[payment.pk] - max(0, money.released - spent_free))


@exclusive()
def release_earmark(*, payment: Payment, reason: str, on: date, by: User) -> Adjustment:
    """What is left over pays any invoice, counting from the payment's own day: the operator has held it since."""
    require_role(by, STAFF)
    if not reason.strip():
        raise Refused(_("Give a reason."))
    if not (amount := earmarked_left_over(payment)):
        raise Refused(_("Nothing of this payment is waiting under an earmark."), code=Code.WRONG_STATE)
    release = adjust(Adjustment.Kind.RELEASE, payment, amount=amount, reason=reason.strip(), on=on, by=by)
    resettle([payment.party_id], Occasion(by))
    return release


def adjust(kind: str, subject: Payment | Document, *, by: User, **fields: Any) -> Adjustment:
    require_role(by, STAFF)
    fields["payment" if isinstance(subject, Payment) else "document"] = subject
    adjustment = Adjustment.objects.create(
        kind=kind, party_id=subject.party_id, direction=subject.direction, settlement_rules=RULES, **fields
    )
    told = {"amount": adjustment.amount, "reason": adjustment.reason}
    audit.record(f"money.{kind}", adjustment, by=by, after=told, seal=True)
    return adjustment
