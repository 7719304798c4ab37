"""Trying other rates or fuel prices on past months."""

from collections.abc import Iterable
from functools import cached_property
from operator import attrgetter
from typing import Any

import django_tables2 as tables
import msgspec
from django.contrib.auth.models import User
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from backoffice import figures
from backoffice.access import SignedInRequest, allow
from backoffice.charts import Bar, Chart
from backoffice.errors import Refused
from backoffice.forms import Form, MonthField, NumberField, posted
from backoffice.jobs import start_job
from backoffice.lists import ListPage, NumberColumn, Table, YenColumn
from backoffice.models import Job
from backoffice.pages import form_page, month_asked
from backoffice.roles import STAFF
from billing.charging.what_if import Comparison, Scenario, comparisons
from tariffs.forms import figure_fields, figures_from
from tariffs.models import Schedule, ScheduleVersion
from tariffs.periods import Period, add_months
from tariffs.wording import labelled_figures

MOST_MONTHS = 24
MOST_CHARTED = 15


class ScenarioForm(Form):
    first = MonthField(label=_("First month"))
    last = MonthField(label=_("Last month"))

    def __init__(self, schedule: Schedule, version: ScheduleVersion, **arguments: Any) -> None:
        super().__init__(**arguments)
        self.schedule, self.version = schedule, version
        self.fields |= figure_fields(schedule.rules, version.figures)
        labels = {"crude": _("Crude oil (yen/kl)"), "lng": _("LNG (yen/t)"), "coal": _("Coal (yen/t)")}
        for name, label in labels.items() if "fuel" in schedule.rules.uses else ():
            self.fields[name] = NumberField(
                label=label,
                decimals=3,
                min_value=0,
                max_value=9_999_999,
                required=False,
                help_text=_("Empty for each month's own."),
            )

    def start(self, by: User) -> Job:
        data, kind = self.cleaned_data, self.schedule.rules
        months = Period(data["first"], add_months(data["last"], 1)).months()
        if not 0 < len(months) <= MOST_MONTHS:
            raise Refused(_("Choose from 1 to %(count)d months.") % {"count": MOST_MONTHS})
        prices: Any = [data.get(name) for name in ("crude", "lng", "coal")]
        if 0 < prices.count(None) < len(prices):
            raise Refused(_("Give all three fuel prices, or none."))
        stated = figures_from(kind, data, self.version.figures)
        if contradictions := kind.check_figures(stated):
            raise Refused(*map(gettext, contradictions))
        scenario = msgspec.to_builtins(Scenario(self.schedule.pk, stated, None if None in prices else prices))
        subject = f"{self.schedule} {months[0]:%Y-%m}～{months[-1]:%Y-%m}"
        return start_job("what-if", by=by, subject=subject, months=[str(month) for month in months], scenario=scenario)


@allow(change=STAFF)
def what_if(request: SignedInRequest) -> HttpResponse:
    latest = {
        version.schedule: version for version in ScheduleVersion.objects.select_related("schedule") if version.figures
    }
    schedule = next((schedule for schedule in latest if schedule.code == request.GET.get("schedule")), None)
    context = {
        "title": _("What if"),
        "lead": _("Calculate past months under other rates or fuel prices, and compare. No invoice is touched."),
        "schedules": sorted(latest, key=attrgetter("pk")),
        "chosen": schedule,
        "earlier": Job.objects.filter(kind="what-if", status=Job.Status.DONE).defer("result").order_by("-pk")[:10],
    }
    if schedule is None:
        return render(request, "billing/what_if.html", context)
    month = month_asked(request)
    form = ScenarioForm(
        schedule, latest[schedule], initial={"first": add_months(month, -2), "last": month}, **posted(request)
    )
    return form_page(request, form, lambda _data: form.start(request.user), template="billing/what_if.html", **context)  # type: ignore[arg-type]


class ComparisonTable(Table):
    contract = tables.Column(_("Contract"), linkify=lambda record: reverse("contract", args=[record.contract_id]))
    party = tables.Column(_("Party"))
    before = YenColumn(_("As calculated"))
    after = YenColumn(_("What if"))
    difference = YenColumn(_("Difference"), signed=True)
    percent = NumberColumn("%")


class ComparisonList(ListPage):
    title = _("What if")
    empty_text = _("No charge of this schedule could be calculated in those months.")
    export_name = "what-if"
    table_class = ComparisonTable
    template_name = "billing/what_if_result.html"

    @cached_property
    def job(self) -> Job:
        return get_object_or_404(Job, pk=self.kwargs["pk"], kind="what-if", status=Job.Status.DONE)

    def rows(self) -> list[Comparison]:
        return comparisons(self.job.result)

    def context(self, rows: list[Comparison]) -> dict[str, Any]:
        def chart(title: StrOrPromise, pairs: Iterable[tuple[str, int, int, str]]) -> Chart:
            columns = [(label, [Bar(before, 0, link), Bar(after, 1, link)]) for label, before, after, link in pairs]
            return Chart(title, [_("As calculated"), _("What if")], columns, is_grouped=True)

        scenario, months = msgspec.convert(self.job.arguments["scenario"], Scenario), self.job.result["months"]
        largest = sorted(rows, key=lambda row: -abs(row.difference))[:MOST_CHARTED]
        kind = Schedule.objects.get(pk=scenario.schedule_id).rules
        return {
            "job": self.job,
            "scenario": scenario,
            "figures": [pair for pair in labelled_figures(kind, scenario.figures) if pair[1] != figures.MISSING],
            "sums": {name: sum(getattr(row, name) for row in rows) for name in ("before", "after", "difference")},
            "charts": [
                chart(
                    _("Largest differences"),
                    (
                        (row.contract, row.before, row.after, reverse("contract", args=[row.contract_id]))
                        for row in largest
                    ),
                ),
                chart(
                    _("By month"), ((month[:7], before, after, "") for month, (before, after) in sorted(months.items()))
                ),
            ],
        }
