"""Coverage, running month-end, and the charges that it leaves."""

from typing import Any

import django_tables2 as tables
from django.contrib import messages
from django.db.models import Q, QuerySet
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse
from django.utils.html import format_html
from django.utils.translation import gettext_lazy as _

from backoffice import audit
from backoffice.access import SignedInRequest, allow
from backoffice.filters import ChoiceFilter, SearchFilter, TickFilter
from backoffice.jobs import start_job
from backoffice.lists import ListPage, StatusColumn, Table, toned
from backoffice.pages import asked, month_asked, month_context, whole_number
from backoffice.roles import NOBODY, STAFF
from backoffice.tables.cells import narrow
from backoffice.templatetags.figures import badge
from billing.charging.problems import problems_of
from billing.charging.staleness import changed_charges
from billing.invoicing.coverage import Coverage, coverage_of
from billing.invoicing.month_end import calculate_month
from billing.models import Charge, Draft, heavy_fields
from billing.months import months_label
from billing.views.columns import NOWRAP, PaperFilter, PaperTable, problem_list
from billing.views.explanation import explained
from contracts.models import Contract

charge_status = toned({"blocked": "bad", "drafted": "wait", "issued": "good"})


class CoverageTable(Table):
    contract = tables.Column(
        _("Contract"), linkify=lambda record: reverse("contract", args=[record.contract_id]), attrs=NOWRAP
    )
    party = tables.Column(_("Party"))
    schedule = tables.Column(_("Schedule"), order_by="schedule_id", attrs=NOWRAP)
    state = StatusColumn(
        lambda row: ("bad", _("Incomplete")) if row.problems else ("good", _("Complete")), orderable=False
    )
    problems = tables.Column(_("What is missing"), orderable=False)

    def render_problems(self, record: Coverage) -> str:
        return problem_list(record.problems, record)

    def value_problems(self, record: Coverage) -> str:
        return " ".join(problem.message() for problem in record.problems)


class CoverageList(ListPage):
    title = _("Coverage")
    lead = _("Which contracts have all that the month needs, and what the others lack.")
    empty_text = _("No contract has a charge in this month.")
    export_name = "coverage"
    table_class = CoverageTable
    template_name = "billing/coverage.html"

    def rows(self) -> list[Coverage]:
        typed = narrow(self.request.GET.get("q", "")).casefold()
        rows = coverage_of(month_asked(self.request))
        return [row for row in rows if not typed or typed in narrow(f"{row.contract} {row.party}").casefold()]

    def context(self, rows: list[Coverage]) -> dict[str, Any]:
        lacking = sum(bool(row.problems) for row in rows)
        return {"complete": len(rows) - lacking, "lacking": lacking, **month_context(month_asked(self.request))}


class ChargeTable(PaperTable):
    contract = tables.Column(
        _("Contract"), linkify=lambda record: record.get_absolute_url(), order_by="contract__code", attrs=NOWRAP
    )
    party = tables.Column(_("Party"), accessor="contract__party__name")
    status = StatusColumn(charge_status)
    remarks = tables.Column(_("Remarks"), empty_values=(), orderable=False)

    class Meta:
        sequence = ("contract", "party", "...")

    def render_party(self, record: Charge) -> str:
        return record.contract.holder_on(record.first_day).name

    def render_remarks(self, record: Charge) -> str:
        changed = badge("warn", _("Inputs changed")) if record.freshness != Charge.Freshness.CURRENT else ""
        return format_html("{}{}", changed, problem_list(problems_of(record), record))

    def value_remarks(self, record: Charge) -> str:
        return " ".join(problem.message() for problem in problems_of(record))


class ChargeFilter(PaperFilter):
    q = SearchFilter(["contract__code", "contract__party__code", "contract__party__name"], label=_("Party or contract"))
    status = ChoiceFilter(label=_("Status"), choices=Charge.Status.choices)
    changed = TickFilter(~Q(freshness=Charge.Freshness.CURRENT), label=_("Inputs changed"))


class ChargeList(ListPage):
    title = _("Charges")
    lead = _("The latest calculation of each contract, schedule and period.")
    empty_text = _("Nothing has been calculated yet. Run month-end from the home page.")
    export_name = "charges"
    table_class = ChargeTable
    filterset_class = ChargeFilter

    def rows(self) -> QuerySet[Charge]:
        charges = Charge.objects.select_related("contract__party", "schedule").defer(*heavy_fields())
        return charges.prefetch_related("contract__changes__party").order_by("-pk")


@allow()
def charge_page(request: HttpRequest, pk: int) -> HttpResponseBase:
    charge = get_object_or_404(Charge.objects.select_related("contract__party", "schedule", "invoice"), pk=pk)
    context = {
        "title": f"{charge.contract} {charge.schedule}",
        "party": charge.contract.holder_on(charge.first_day),
        "status": charge_status(charge),
        "problems": problem_list(problems_of(charge), charge),
        "draft": Draft.objects.filter(charge=charge).first(),
    }
    return explained(request, charge, "billing/charge.html", context)


@allow(read=NOBODY, change=STAFF)
def start_month_end(request: SignedInRequest) -> HttpResponse:
    """One month, one contract's month, or every charge whose inputs have changed."""
    month = month_asked(request)
    if contract_id := asked(request, "contract", whole_number, 0):
        calculate_month(month=month, contract_ids=[contract_id], by=request.user)
        contract = get_object_or_404(Contract, pk=contract_id)
        audit.record("month-end.run", contract, after={"months": months_label([month])})
        messages.success(request, _("The month has been calculated again for this contract."))
        return redirect(contract)
    changed_only = "changed" in request.POST
    months = sorted(set(changed_charges().values_list("month", flat=True))) if changed_only else [month]
    arguments = {"months": [str(month) for month in months], "changed_only": changed_only}
    return redirect(start_job("month-end", by=request.user, subject=months_label(months), **arguments))
