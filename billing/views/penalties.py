from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from backoffice import inbox
from backoffice.access import SignedInRequest, allow
from backoffice.errors import Refused
from backoffice.file_store import kept_download
from backoffice.forms import CodeField, DayField, Form, ReasonField, YenField, posted
from backoffice.pages import form_page
from backoffice.roles import STAFF
from billing.invoicing.penalties import Claim, draft_penalty
from billing.models import Draft, Penalty
from contracts.models import Contract
from tariffs.periods import Period


class PenaltyForm(Form):
    contract = CodeField(Contract, "contract-suggestions", label=_("Contract"))
    first_day = DayField(label=_("First day"))
    last_day = DayField(label=_("Last day"))
    is_period_established = forms.BooleanField(
        label=_("The period of misuse has been established"),
        required=False,
        help_text=_("If not, the tariff limits its length."),
    )
    true_quantities = forms.FileField(
        label=_("File of true quantities"),
        required=False,
        help_text=_("A readings file with the half-hours that were falsified. Stored readings do not change."),
    )
    assessed = YenField(
        label=_("Or the evaded amount, as assessed (yen)"),
        required=False,
        help_text=_("Beyond what invoices and corrections have billed so far."),
    )
    reason = ReasonField()


@allow(read=STAFF, change=STAFF)
def new_penalty(request: SignedInRequest) -> HttpResponse:
    def draft(data: dict[str, Any]) -> Draft:
        if not (period := Period.through(data["first_day"], data["last_day"])):
            raise Refused(_("The last day comes before the first."))
        with inbox.received([data["true_quantities"]] if data["true_quantities"] else []) as files:
            file = files[0] if files else None
            claim = Claim(
                data["contract"], period, data["is_period_established"], data["reason"], file, data["assessed"]
            )
            return draft_penalty(claim=claim, by=request.user)

    form = PenaltyForm(initial=request.GET.dict(), **posted(request))
    lead = _("The draft shows the evaded amount. A later correction leaves that amount out, so it is not billed twice.")
    return form_page(
        request, form, draft, title=_("Draft a penalty"), lead=lead, submit=_("Calculate"), cancel=reverse("penalties")
    )


@allow()
def evidence(request: HttpRequest, pk: int) -> HttpResponseBase:
    penalty = get_object_or_404(Penalty.objects.exclude(evidence_digest=""), pk=pk)
    return kept_download(penalty.evidence_digest, penalty.evidence_name)
