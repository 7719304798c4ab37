"""Asking for, and deciding on, what gives money away."""

from typing import Any

import django_filters
import django_tables2 as tables
from django import forms
from django.db.models import QuerySet
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.text import format_lazy
from django.utils.translation import gettext_lazy as _

from backoffice.access import SignedInRequest, allow
from backoffice.clock import today
from backoffice.filters import ChoiceFilter, SearchFilter
from backoffice.forms import CodeField, Form, ReasonField, YenField, posted
from backoffice.lists import ListPage, StatusColumn, Table, YenColumn, toned
from backoffice.pages import form_page
from backoffice.roles import STAFF
from billing.models import Deposit, Document, Payment, Request
from billing.models.settlement import WriteOffGround
from billing.settlement.requests import SUBJECT_FIELDS, approve_request, make_request, most_for, reject_request
from contracts.models import Party

USUAL_FEE_BELOW = 1000
request_status = toned({"waiting": "wait", "approved": "good", "rejected": "bad"})
SUBJECT_MODELS: dict[str, Any] = {"payment": Payment, "document": Document, "deposit": Deposit, "party": Party}
LEADS = {
    Request.Kind.REVERSAL: _("Settlement and interest go on as if the payment had never been made."),
    Request.Kind.REFUND: _("It is booked on the day of approval, and moves to the bank's day when a statement has it."),
    Request.Kind.WRITE_OFF: _("The amount is no longer owed, and bears no further interest."),
    Request.Kind.WAIVER: _("This much of the late interest will not be billed."),
    Request.Kind.DEPOSIT_REFUND: _(
        "It is booked on the day of approval, and moves to the bank's day when a statement has it."
    ),
    Request.Kind.SET_OFF: _(
        "On the day of approval, this much of what each side owes the other is settled, oldest first."
    ),
    Request.Kind.TRANSFER: _("The money left over becomes the other party's, counting from the day that it came."),
}
# What each ground for a write-off does to the tax and the interest.
EFFECTS = {
    WriteOffGround.BANK_FEE: _(
        "A sales refund, so its tax comes back. It bears no interest, and any that accrued on it goes."
    ),
    WriteOffGround.BAD_DEBT: _(
        "Its tax comes back. Interest stops, and what has accrued stays owed unless it is waived."
        " Money that comes for it later is a recovery."
    ),
    "": _("Outside the tax. It bears no interest, and any that accrued on it goes."),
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


class WriteOffForm(RequestForm):
    ground = forms.ChoiceField(
        label=_("What it is"),
        required=False,
        widget=forms.RadioSelect,
        choices=[
            (ground, format_lazy("{}: {}", dict(WriteOffGround.choices).get(ground, _("Something else")), effect))
            for ground, effect in EFFECTS.items()
        ],
    )
    waives_interest = forms.BooleanField(label=_("Also waive the interest that has not been billed"), required=False)
    field_order = ["amount", "ground", "waives_interest"]


class TransferForm(RequestForm):
    to_party = CodeField(Party, "party-suggestions", label=_("To the party"))
    field_order = ["to_party"]


def _form_for(kind: str, subject: Any) -> type[RequestForm]:
    if kind == Request.Kind.WRITE_OFF and subject.direction == "in":
        return WriteOffForm
    return TransferForm if kind == Request.Kind.TRANSFER else RequestForm


@allow(read=STAFF, change=STAFF)
def new_request(request: SignedInRequest, kind: str, pk: int) -> HttpResponse:
    if kind not in Request.Kind.values:
        raise Http404
    subject = get_object_or_404(SUBJECT_MODELS[SUBJECT_FIELDS[Request.Kind(kind)]], pk=pk)
    most = most_for(kind, subject, today())
    initial = {"amount": most, "ground": WriteOffGround.BANK_FEE if most < USUAL_FEE_BELOW else WriteOffGround.BAD_DEBT}
    form = _form_for(kind, subject)(initial=initial, **posted(request))
    facts = [(_("Subject"), subject), (_("At most"), f"¥{most:,}")]
    if kind != Request.Kind.SET_OFF:
        facts.insert(0, (_("Party"), subject.party))
    if kind == Request.Kind.WRITE_OFF:
        facts.append((_("Interest not yet billed"), f"¥{most_for(Request.Kind.WAIVER, subject, today()):,}"))
    form.fields["amount"].disabled = kind == Request.Kind.REVERSAL
    return form_page(
        request,
        form,
        lambda data: make_request(kind=kind, subject=subject, on=today(), by=request.user, **data),
        done=_("The request is waiting for a manager."),
        title=Request.Kind(kind).label,
        lead=LEADS[Request.Kind(kind)],
        facts=facts,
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
    if asked_for.kind == Request.Kind.WRITE_OFF:
        context["effect"] = EFFECTS[asked_for.ground]
    return render(request, "billing/request.html", context | {"status": request_status(asked_for)})
