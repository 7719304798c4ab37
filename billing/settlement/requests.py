"""What gives money away is requested by one person and approved by a manager who is another."""

from datetime import date
from typing import Any

from django.contrib.auth.models import User
from django.utils.translation import gettext as _

from backoffice import audit
from backoffice.errors import Code, Refused
from backoffice.locks import exclusive
from backoffice.roles import MANAGERS, STAFF, require_role, require_second_person
from billing.accounting.posting import MEMOS, Entry, post, posting
from billing.models.accounting import Voucher
from billing.models.deposits import Deposit
from billing.models.documents import Document
from billing.models.settlement import Credit, Obligation, Payment, Request
from billing.settlement.accrual import quote_interest
from billing.settlement.allocations import Occasion, resettle
from billing.settlement.deposits import deposit_balance, refund_deposit, restore_offset
from billing.settlement.payments import adjust, reversal_problem, reverse_payment

Subject = Payment | Document | Deposit
SUBJECT_FIELDS = {
    Request.Kind.REVERSAL: "payment",
    Request.Kind.REFUND: "payment",
    Request.Kind.WRITE_OFF: "document",
    Request.Kind.WAIVER: "document",
    Request.Kind.DEPOSIT_REFUND: "deposit",
}


def most_for(kind: str, subject: Any, on: date) -> int:
    """The largest amount that such a request can have now."""
    if kind == Request.Kind.REVERSAL:
        return 0 if reversal_problem(subject) else subject.amount
    if kind == Request.Kind.REFUND:
        return (
            Credit.objects.filter(payment=subject, payment__paid_on__lte=on).values_list("amount", flat=True).first()
            or 0
        )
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
def make_request(*, kind: str, subject: Subject, amount: int, reason: str, on: date, by: User) -> Request:
    require_role(by, STAFF)
    if not reason.strip():
        raise Refused(_("Give a reason."))
    about = {"kind": kind, SUBJECT_FIELDS[Request.Kind(kind)]: subject}
    if Request.objects.filter(status=Request.Status.WAITING, **about).exists():
        raise Refused(_("The same request is waiting for a manager already."), code=Code.DUPLICATE)
    request = Request(party_id=subject.party_id, amount=amount, reason=reason.strip(), requested_by=by, **about)
    _check_amount(request, on)
    request.save()
    audit.record("request.made", request, by=by, after={"kind": kind, "amount": amount, "reason": request.reason})
    return request


@exclusive()
def approve_request(*, request_id: int, on: date, by: User) -> Request:
    require_role(by, MANAGERS)
    request = _waiting(request_id)
    require_second_person(by=by, prepared_by_id=request.requested_by_id)
    _check_amount(request, on)
    _decide(request, Request.Status.APPROVED, by)
    subject, details = request.subject, {"reason": request.reason, "on": on, "request": request}
    if request.kind == Request.Kind.DEPOSIT_REFUND:
        refund_deposit(deposit=subject, amount=request.amount, on=on, by=by)
    elif request.kind == Request.Kind.REVERSAL:
        reverse_payment(payment=subject, reason=request.reason, on=on, request=request, by=by)
        restore_offset(payment=subject, by=by)
    else:
        adjust(request.kind, subject, amount=request.amount, by=by, **details)
        if request.kind == Request.Kind.WAIVER:
            # Accrued up to today first, so that the books never waive more than they hold.
            occasion = Occasion(by, decided_on=on, accrue_through=on, today=on, drafts_notes=False)
        else:
            occasion = Occasion(by)
        if request.kind == Request.Kind.REFUND:
            refund = posting(subject.direction, "advance_received", "bank", request.amount)
            memo = f"{MEMOS[Voucher.Kind.REFUND][subject.direction == 'out']} {subject.reference}"
            post([Entry(Voucher.Kind.REFUND, on, request.party_id, memo, [refund], payment_id=subject.pk)], by=by)
        resettle([request.party_id], occasion)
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
