"""The uploads that have been made, and withdrawing one."""

from collections import defaultdict
from datetime import date, timedelta
from typing import Any

import django_filters
import django_tables2 as tables
import msgspec
from django.db.models import Exists, OuterRef, QuerySet
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext_lazy as _

from backoffice.access import SignedInRequest, allow
from backoffice.charts import Bar, Chart
from backoffice.file_store import kept_download
from backoffice.filters import ChoiceFilter, MonthFilter, SearchFilter
from backoffice.forms import ReasonForm, posted
from backoffice.lists import ListPage, NumberColumn, StatusColumn, Table
from backoffice.pages import form_page
from backoffice.roles import STAFF
from contracts.metering.fixes import withdraw_upload
from contracts.metering.report import Report
from contracts.metering.series import SERIES_LABELS, UNIT_LABELS, kind_holding
from contracts.models import Upload
from tariffs.periods import Period, add_months
from tariffs.rating.slots import thousandths

MOST_CHARTED = 4


def report_context(report: Report) -> dict[str, Any]:
    """For `contracts/upload_report.html`. Energy is summed; capacity and prices are averaged."""
    totals, by_day = [], defaultdict(list)
    for position, (series, days) in enumerate(report.days.items()):
        kind = kind_holding(series)
        total, count = (sum(parts) for parts in zip(*days.values(), strict=True)) if days else (0, 0)
        figure = total if kind.unit == "kwh" else total // max(count, 1)
        totals.append((SERIES_LABELS[series], count, thousandths(figure), UNIT_LABELS[kind.unit], kind.unit != "kwh"))
        for day, (day_total, day_count) in days.items() if position < MOST_CHARTED else ():
            by_day[day].append(Bar(day_total // (1000 if kind.unit == "kwh" else 1000 * day_count), position))
    first, last = report.first_day, report.last_day
    shown_days = list(Period.through(max(first, last - timedelta(days=92)), last).each_day()) if first and last else []
    legend = [f"{label} ({unit})" for label, _count, _figure, unit, _is_mean in totals[:MOST_CHARTED]]
    chart = Chart(
        _("By day"), legend, [(f"{day.month}/{day.day}", by_day.get(day, [])) for day in shown_days], is_grouped=True
    )
    return {"report": report, "totals": totals, "chart": chart, "days_covered": len(by_day)}


class UploadTable(Table):
    id = tables.Column(linkify=True)
    title = tables.Column(linkify=True)
    added = NumberColumn()
    changed = NumberColumn()
    is_withdrawn = StatusColumn(
        lambda upload: ("quiet", _("Withdrawn")) if upload.is_withdrawn else ("good", _("In force"))
    )

    class Meta:
        model = Upload
        fields = (
            "id",
            "kind",
            "title",
            "first_day",
            "last_day",
            "added",
            "changed",
            "is_withdrawn",
            "loaded_by",
            "loaded_at",
        )


class UploadFilter(django_filters.FilterSet):
    q = SearchFilter(["title", "reason"])
    kind = ChoiceFilter(label=_("Kind"), choices=Upload.Kind.choices)
    month = MonthFilter(label=_("Month"), method="covering")

    def covering(self, rows: QuerySet[Upload], _name: str, month: date) -> QuerySet[Upload]:
        return rows.filter(last_day__gte=month, first_day__lt=add_months(month, 1))


class UploadList(ListPage):
    title = _("Half-hourly data")
    lead = _("Every load is kept, with its original file. A new value replaces the stored one and keeps its history.")
    empty_text = _("Nothing has been uploaded yet. Set up the contracts, then upload their readings.")
    export_name = "uploads"
    table_class = UploadTable
    filterset_class = UploadFilter
    buttons = ((_("Fix half-hours"), "half-hours"), (_("Upload"), "upload-new"))

    def rows(self) -> QuerySet[Any]:
        uploads = Upload.objects.select_related("loaded_by").defer("report_json", "files_json")
        return uploads.annotate(is_withdrawn=Exists(Upload.objects.filter(withdraws=OuterRef("pk")))).order_by("-pk")


@allow(change=STAFF)
def upload_page(request: SignedInRequest, pk: int) -> HttpResponse:
    upload = get_object_or_404(Upload, pk=pk)
    return form_page(
        request,
        ReasonForm(**posted(request)),
        lambda data: withdraw_upload(upload=upload, reason=data["reason"], by=request.user),
        done=_("The upload has been withdrawn. Calculate its months again."),
        template="contracts/upload.html",
        title=str(upload),
        upload=upload,
        withdrawal=Upload.objects.filter(withdraws=upload).first(),
        **report_context(msgspec.json.decode(upload.report_json, type=Report)),
    )


@allow()
def original_file(request: HttpRequest, pk: int, position: int) -> HttpResponseBase:
    files = get_object_or_404(Upload, pk=pk).files
    if position >= len(files):
        raise Http404
    return kept_download(files[position]["digest"], files[position]["name"])
