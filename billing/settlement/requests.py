"""What gives money away is requested by one person and approved by a manager who is another."""

from collections.abc import Callable
from datetime import date
from typing import Any

from django.contrib.auth.models import User
from django.db.models import Sum
from django.utils.translation import gettext as _

from backoffice import audit
from backoffice.errors import Code, Refused
from backoffice.locks import exclusive
from backoffice.roles import MANAGERS, STAFF, require_role, require_second_person
from backoffice.watched import require_unaltered
from billing.accounting.posting import MEMOS, Entry, post, posting
from billing.models.accounting import Voucher
from billing.models.banking import PaymentFileItem
from billing.models.deposits import Deposit
from billing.models.documents import Document
from billing.models.settlement import Adjustment, Credit, Obligation, Payment, Request, WriteOffGround
from billing.settlement.accrual import quote_interest
from billing.settlement.allocations import Occasion, resettle
from billing.settlement.deposits import deposit_balance, refund_deposit, restore_offset
from billing.settlement.payments import adjust, record_payments, reversal_problem, reverse_payment
from billing.settlement.signals import money_recorded
from contracts.models import Party

Subject = Payment | Document | Deposit | Party
# That ground takes the interest away too, so it must not serve for a debt.
LARGEST_FEE = 10_000
SUBJECT_FIELDS = {
    Request.Kind.REVERSAL: "payment",
    Request.Kind.REFUND: "payment",
    Request.Kind.WRITE_OFF: "document",
    Request.Kind.WAIVER: "document",
    Request.Kind.DEPOSIT_REFUND: "deposit",
    Request.Kind.SET_OFF: "party",
    Request.Kind.TRANSFER: "payment",
}


def most_for(kind: str, subject: Any, on: date) -> int:
    """The largest amount that such a request can have now."""
    if kind == Request.Kind.REVERSAL:
        return 0 if reversal_problem(subject) else subject.amount
    if kind in (Request.Kind.REFUND, Request.Kind.TRANSFER):
        left_over = Credit.objects.filter(payment=subject, payment__paid_on__lte=on)
        return left_over.values_list("amount", flat=True).first() or 0
    if kind == Request.Kind.SET_OFF:
        return _most_to_set_off(subject, on)
    if kind == Request.Kind.DEPOSIT_REFUND:
        return deposit_balance(subject)
    obligation = Obligation.objects.filter(document=subject, obligation_on__lte=on).first()
    if obligation is None:
        return 0
    return (
        obligation.outstanding
        if kind == Request.Kind.WRITE_OFF
        else quote_interest(document=subject, paid_on=on).unbilled
    )


@exclusive()
def make_request(
    *,
    kind: str,
    subject: Subject,
    amount: int,
    reason: str,
    on: date,
    by: User,
    ground: str = "",
    waives_interest: bool = False,
    to_party: Party | None = None,
) -> Request:
    """`ground` and `waives_interest` are for a write-off, and `to_party` is for a transfer of money left over."""
    require_role(by, STAFF)
    if not reason.strip():
        raise Refused(_("Give a reason."))
    about = {"kind": kind, SUBJECT_FIELDS[Request.Kind(kind)]: subject}
    if Request.objects.filter(status=Request.Status.WAITING, **about).exists():
        raise Refused(_("The same request is waiting for a manager already."), code=Code.DUPLICATE)
    request = Request(amount=amount, reason=reason.strip(), requested_by=by, **about)
    request.party_id = subject.pk if isinstance(subject, Party) else subject.party_id
    request.ground, request.waives_interest, request.to_party = ground, waives_interest, to_party
    _check_details(request)
    _check_amount(request, on)
    request.save()
    audit.record(
        "request.made",
        request,
        by=by,
        after={"kind": kind, "amount": amount, "reason": request.reason, "ground": ground, "to_party": to_party},
    )
    return request


@exclusive()
def approve_request(*, request_id: int, on: date, by: User) -> Request:
    require_role(by, MANAGERS)
    request = _waiting(request_id)
    require_unaltered(request)
    require_second_person(by=by, prepared_by_id=request.requested_by_id)
    _check_amount(request, on)
    _decide(request, Request.Status.APPROVED, by)
    CARRY_OUT[request.kind](request, on, by)
    return request


@exclusive()
def reject_request(*, request_id: int, remark: str, by: User) -> Request:
    """The person who made a request withdraws it instead."""
    require_role(by, STAFF)
    request = _waiting(request_id)
    if by.pk == request.requested_by_id:
        return _decide(request, Request.Status.WITHDRAWN, by, remark)
    require_role(by, MANAGERS)
    if not remark.strip():
        raise Refused(_("Give a reason."))
    return _decide(request, Request.Status.REJECTED, by, remark)


def _reverse(request: Request, on: date, by: User) -> None:
    reverse_payment(payment=request.subject, reason=request.reason, on=on, request=request, by=by)
    restore_offset(payment=request.subject, by=by)


def _refund(request: Request, on: date, by: User) -> None:
    refund = _take_from_advance(request, Adjustment.Kind.REFUND, "bank", on, by)
    money_recorded.send(Adjustment, records=[refund], by=by)


def _refund_deposit(request: Request, on: date, by: User) -> None:
    refund_deposit(deposit=request.subject, amount=request.amount, on=on, by=by)


def _write_off(request: Request, on: date, by: User) -> None:
    # Up to today first, so that what a write-off does to the interest is booked on its day.
    accrual = Occasion(by, decided_on=on, accrue_through=on, requested=request.document_id, drafts_notes=False)
    _adjust(request, Adjustment.Kind.WRITE_OFF, request.amount, on, by, ground=request.ground)
    resettle([request.party_id], accrual if request.ground else Occasion(by))
    if request.waives_interest and (unbilled := most_for(Request.Kind.WAIVER, request.subject, on)):
        _adjust(request, Adjustment.Kind.WAIVER, unbilled, on, by)
        resettle([request.party_id], accrual)


def _waive(request: Request, on: date, by: User) -> None:
    _adjust(request, Adjustment.Kind.WAIVER, request.amount, on, by)
    # Accrued up to today first, so that the books never waive more than they hold.
    resettle([request.party_id], Occasion(by, decided_on=on, accrue_through=on, drafts_notes=False))


def _set_off(request: Request, on: date, by: User) -> None:
    """相殺: a payment in each queue, neither of which passes the bank."""
    received = None
    for direction in Payment.Way.values:
        half = _cleared(request, request.party, Payment.Source.SET_OFF, f"OFFSET-{request.pk}-{direction.upper()}")
        half.direction, half.paid_on, half.counterpart = direction, on, received
        record_payments([half], by=by)
        received = half


def _transfer(request: Request, on: date, by: User) -> None:
    """It counts for the other party from the day that the money came, as the operator has held it since."""
    assert request.to_party is not None
    _take_from_advance(request, Adjustment.Kind.TRANSFER, "clearing", on, by)
    moved = _cleared(request, request.to_party, Payment.Source.TRANSFER, f"MOVED-{request.pk}")
    moved.direction, moved.paid_on, moved.booked_on = request.subject.direction, request.subject.paid_on, on
    record_payments([moved], by=by)


CARRY_OUT: dict[str, Callable[[Request, date, User], None]] = {
    Request.Kind.REVERSAL: _reverse,
    Request.Kind.REFUND: _refund,
    Request.Kind.DEPOSIT_REFUND: _refund_deposit,
    Request.Kind.WRITE_OFF: _write_off,
    Request.Kind.WAIVER: _waive,
    Request.Kind.SET_OFF: _set_off,
    Request.Kind.TRANSFER: _transfer,
}


def _adjust(request: Request, kind: str, amount: int, on: date, by: User, **fields: Any) -> Adjustment:
    return adjust(kind, request.subject, amount=amount, reason=request.reason, on=on, request=request, by=by, **fields)


def _take_from_advance(request: Request, kind: str, account: str, on: date, by: User) -> Adjustment:
    payment, adjustment = request.subject, _adjust(request, kind, request.amount, on, by)
    memo = f"{MEMOS[kind][payment.direction == 'out']} {payment.reference}"
    taken = posting(payment.direction, "advance_received", account, request.amount)
    post([Entry(Voucher.Kind(kind), on, request.party_id, memo, [taken], payment_id=payment.pk)], by=by)
    resettle([request.party_id], Occasion(by))
    return adjustment


def _cleared(request: Request, party: Party, source: str, reference: str) -> Payment:
    details = {"amount": request.amount, "note": request.reason[:200]}
    return Payment(party=party, source=source, reference=reference, account="clearing", **details)


def _most_to_set_off(party: Party, on: date) -> int:
    """What is in a payment file is on its way already."""
    owed = Obligation.objects.filter(party=party, obligation_on__lte=on)
    sums = dict(owed.values_list("direction").annotate(Sum("outstanding")))
    in_files = PaymentFileItem.objects.filter(is_live=True, document__party=party).aggregate(
        sum=Sum("amount", default=0)
    )
    return max(0, min(sums.get("in", 0), sums.get("out", 0) - in_files["sum"]))


def _check_details(request: Request) -> None:
    if request.ground and not (
        request.kind == Request.Kind.WRITE_OFF
        and request.ground in WriteOffGround.values
        and request.subject.direction == "in"
    ):
        raise Refused(_("Only what a party owes can be written off as a bank fee or a bad debt."))
    if request.ground == WriteOffGround.BANK_FEE and request.amount > LARGEST_FEE:
        message = _("A bank fee can be at most %(most)s yen. Choose another ground.")
        raise Refused(message % {"most": f"{LARGEST_FEE:,}"}, code=Code.OVER_LIMIT)
    if (request.kind == Request.Kind.TRANSFER) != bool(request.to_party) or request.to_party_id == request.party_id:
        raise Refused(_("A transfer needs another party to move the balance to."))


def _waiting(request_id: int) -> Request:
    request = Request.objects.filter(pk=request_id, status=Request.Status.WAITING).first()
    if request is None:
        raise Refused(_("This request has been decided already."), code=Code.WRONG_STATE)
    return request


def _check_amount(request: Request, on: date) -> None:
    if request.payment and request.kind == Request.Kind.REVERSAL:
        if problem := reversal_problem(request.payment):
            raise Refused(problem, code=Code.WRONG_STATE)
        request.amount = request.payment.amount
    most = most_for(request.kind, request.subject, on)
    if not 0 < request.amount <= most:
        raise Refused(_("The amount can be at most %(most)s yen now.") % {"most": f"{most:,}"}, code=Code.OVER_LIMIT)


def _decide(request: Request, status: str, by: User, remark: str = "") -> Request:
    request.status, request.decided_by, request.remark = status, by, remark.strip()
    request.save()
    audit.record(f"request.{status}", request, by=by, after={"amount": request.amount, "remark": request.remark})
    return request
