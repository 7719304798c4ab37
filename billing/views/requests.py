"""Asking for, and deciding on, what gives money away."""

from typing import Any

import django_filters
import django_tables2 as tables
from django.db.models import QuerySet
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.translation import gettext_lazy as _

from backoffice.access import SignedInRequest, allow
from backoffice.clock import today
from backoffice.filters import ChoiceFilter, SearchFilter
from backoffice.forms import Form, ReasonField, YenField, posted
from backoffice.lists import ListPage, StatusColumn, Table, YenColumn, toned
from backoffice.pages import form_page
from backoffice.roles import STAFF
from billing.models import Deposit, Document, Payment, Request
from billing.settlement.requests import SUBJECT_FIELDS, approve_request, make_request, most_for, reject_request

request_status = toned({"waiting": "wait", "approved": "good", "rejected": "bad"})
SUBJECT_MODELS: dict[str, Any] = {"payment": Payment, "document": Document, "deposit": Deposit}
LEADS = {
    Request.Kind.REVERSAL: _("Settlement and interest go on as if the payment had never been made."),
    Request.Kind.REFUND: _("It is booked as paid from the bank on the day of approval."),
    Request.Kind.WRITE_OFF: _("The amount is no longer owed, and bears no further interest."),
    Request.Kind.WAIVER: _("This much of the late interest will not be billed."),
    Request.Kind.DEPOSIT_REFUND: _("It is booked as paid from the bank on the day of approval."),
}


class RequestTable(Table):
    kind = tables.Column(linkify=True)
    party = tables.Column(linkify=True, order_by="party__code")
    subject = tables.Column(_("Subject"), linkify=lambda value: value.get_absolute_url(), orderable=False)
    amount = YenColumn()
    status = StatusColumn(request_status)

    class Meta:
        model = Request
        fields = (
            "kind",
            "party",
            "subject",
            "amount",
            "reason",
            "status",
            "requested_by",
            "requested_at",
            "decided_by",
        )


class RequestFilter(django_filters.FilterSet):
    q = SearchFilter(["party__code", "party__name", "reason"])
    kind = ChoiceFilter(label=_("Kind"), choices=Request.Kind.choices)
    status = ChoiceFilter(label=_("Status"), choices=Request.Status.choices)


class RequestList(ListPage):
    title = _("Requests")
    lead = _("Write-offs, waivers, refunds and reversals need a manager's approval.")
    empty_text = _("There is no request. Make one from the page of an invoice, a payment or a deposit.")
    export_name = "requests"
    table_class = RequestTable
    filterset_class = RequestFilter

    def rows(self) -> QuerySet[Request]:
        related = ("party", "payment__party", "document", "deposit__contract", "requested_by", "decided_by")
        return Request.objects.select_related(*related).order_by("-pk")


class RequestForm(Form):
    amount = YenField()
    reason = ReasonField()


@allow(read=STAFF, change=STAFF)
def new_request(request: SignedInRequest, kind: str, pk: int) -> HttpResponse:
    if kind not in Request.Kind.values:
        raise Http404
    subject = get_object_or_404(SUBJECT_MODELS[SUBJECT_FIELDS[Request.Kind(kind)]], pk=pk)
    most = most_for(kind, subject, today())
    form = RequestForm(initial={"amount": most}, **posted(request))
    form.fields["amount"].disabled = kind == Request.Kind.REVERSAL
    return form_page(
        request,
        form,
        lambda data: make_request(kind=kind, subject=subject, on=today(), by=request.user, **data),
        done=_("The request is waiting for a manager."),
        title=Request.Kind(kind).label,
        lead=LEADS[Request.Kind(kind)],
        facts=[(_("Party"), subject.party), (_("Subject"), subject), (_("At most"), f"¥{most:,}")],
        submit=_("Send for approval"),
        cancel=subject.get_absolute_url(),
    )


@allow(change=STAFF)
def request_page(request: SignedInRequest, pk: int) -> HttpResponse:
    asked_for = get_object_or_404(Request, pk=pk)
    if request.method == "POST":
        if "approve" in request.POST:
            approve_request(request_id=pk, on=today(), by=request.user)
        else:
            reject_request(request_id=pk, remark=request.POST.get("reason", ""), by=request.user)
        return redirect(asked_for)
    context = {"title": asked_for.get_kind_display(), "lead": LEADS[Request.Kind(asked_for.kind)], "item": asked_for}
    return render(request, "billing/request.html", context | {"status": request_status(asked_for)})
