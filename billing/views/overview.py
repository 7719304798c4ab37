"""The manager's page: the year by month and tariff."""

from collections import Counter, defaultdict
from datetime import date
from typing import Any

from django.db.models import Max, Q, Sum
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils.translation import gettext as _
from django_stubs_ext import StrOrPromise

from backoffice.access import allow
from backoffice.charts import Bar, Chart
from backoffice.clock import today
from backoffice.pages import address, asked, month_asked, month_context
from backoffice.tables.cells import parse_month
from billing.models import Document, Obligation
from billing.views.home import waiting_approvals
from tariffs.models import Schedule
from tariffs.periods import add_months

MONTHS_SHOWN = 12


@allow()
def overview(request: HttpRequest) -> HttpResponse:
    latest = Document.objects.aggregate(latest=Max("month"))["latest"] or month_asked(request)
    last = asked(request, "month", parse_month, latest)
    months = [add_months(last, -back) for back in reversed(range(MONTHS_SHOWN))]
    schedules = list(Schedule.objects.all())
    sums: dict[str, Counter[tuple[date, int]]] = defaultdict(Counter)
    documents = Document.objects.filter(month__range=(months[0], last)).exclude(kind="transfer")
    for month, direction, schedule_id, total in documents.values_list("month", "direction", "schedule").annotate(
        Sum("total")
    ):
        sums[direction][month, schedule_id] = total
    owed = Obligation.objects.filter(direction="in", month__range=(months[0], last)).values_list("month", "schedule")
    for month, schedule_id, paid, overdue in owed.annotate(
        Sum("paid"), late=Sum("outstanding", filter=Q(due_on__lt=today()), default=0)
    ):
        sums["paid"][month, schedule_id], sums["overdue"][month, schedule_id] = paid, overdue

    def panel(title: StrOrPromise, key: str, route: str, **query: str) -> dict[str, Any]:
        def bars(month: date) -> list[Bar]:
            return [
                Bar(sums[key][month, schedule.pk], at, address(route, month=month, schedule=schedule.code, **query))
                for at, schedule in enumerate(schedules)
            ]

        chart = Chart(
            title, [str(schedule) for schedule in schedules], [(f"{month:%y/%m}", bars(month)) for month in months]
        )
        return {
            "chart": chart,
            "total": sums[key].total(),
            "address": address(route, **query),
            "is_bad": key == "overdue",
        }

    panels = [
        panel(_("Billed"), "in", "documents", direction="in"),
        panel(_("Purchased"), "out", "documents", direction="out"),
        panel(_("Collected"), "paid", "balances", direction="in", state="paid"),
        panel(_("Overdue"), "overdue", "balances", direction="in", state="overdue"),
    ]
    context = {"title": _("Overview"), "panels": panels, "approvals": waiting_approvals(), "first_month": months[0]}
    return render(request, "billing/overview.html", context | month_context(last))
