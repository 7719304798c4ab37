"""The rates in force, and the monthly notice of the fuel adjustment."""

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils.translation import gettext as _

from backoffice.access import allow
from backoffice.clock import today
from backoffice.pages import asked, month_context
from backoffice.tables.cells import parse_month
from tariffs.book import RateBook, plain_version
from tariffs.periods import Period
from tariffs.rating.fuel import window_for
from tariffs.wording import fuel_working, labelled_figures


@allow()
def rates(request: HttpRequest) -> HttpResponse:
    book, day, cards = RateBook(), today(), []
    for schedule in book.schedules.values():
        versions = book.versions(schedule.pk)[-4:]
        columns = [labelled_figures(schedule.rules, version.figures) for version in versions]
        rows = [(cells[0][0], [value for _label, value in cells]) for cells in zip(*columns, strict=True)]
        cards.append(
            {"schedule": schedule, "versions": versions, "rows": rows, "in_force": book.version_on(schedule.pk, day)}
        )
    return render(request, "tariffs/rates.html", {"title": _("Rates and fuel"), "cards": cards})


@allow()
def fuel_notice(request: HttpRequest) -> HttpResponse:
    """別表 3: parties must be told the prices and the unit."""
    book, month = RateBook(), asked(request, "month", parse_month, today().replace(day=1))
    days, notices, lacking = Period.of_month(month), [], set()
    for schedule in (schedule for schedule in book.schedules.values() if "fuel" in schedule.rules.uses):
        for part in days.split_at(version.starts_on for version in book.versions(schedule.pk)):
            if version := book.version_on(schedule.pk, part.start):
                window_start = window_for(month, plain_version(version))
                if prices := book.fuel_prices(window_start):
                    notices.append((schedule, part, fuel_working(month, prices, plain_version(version))))
                else:
                    lacking.add(window_start)
    context = {"title": _("Fuel adjustment notice"), "notices": notices, "lacking": sorted(lacking)}
    return render(request, "tariffs/fuel_notice.html", context | month_context(month))
