"""Closing months, and exporting the journal."""

from functools import cached_property
from typing import Any

import django_filters
import django_tables2 as tables
import msgspec
from django import forms
from django.contrib import messages
from django.db.models import QuerySet, Sum
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.translation import gettext_lazy as _

from backoffice.access import Rule, SignedInRequest, allow
from backoffice.clock import today
from backoffice.errors import Code, Refused
from backoffice.file_store import kept_download
from backoffice.filters import ChoiceFilter
from backoffice.forms import DayField, Form, posted
from backoffice.lists import ListPage, NumberColumn, Table
from backoffice.locks import exclusive
from backoffice.pages import asked, month_asked, month_context
from backoffice.roles import MANAGERS, STAFF
from backoffice.tables.cells import parse_month
from billing.accounting.batches import export_journal, vouchers_for
from billing.accounting.late_bookings import movable_vouchers, move_back
from billing.accounting.posting import standing_closes
from billing.closing.month_close import OPEN_ITEMS, close_month, next_to_close, open_items, reopen_month
from billing.models import ExportBatch, MonthClose
from tariffs.periods import Period

MOST_LISTED = 200


@allow(change=MANAGERS)
def closes(request: SignedInRequest) -> HttpResponse:
    month = asked(request, "month", parse_month, next_to_close(today()))
    if month and "reopen" in request.POST:
        reopen_month(month=month, reason=request.POST.get("reason", ""), by=request.user)
        return redirect("closes")
    if month and request.method == "POST":
        return redirect(
            close_month(month=month, today=today(), despite_open_items="despite" in request.POST, by=request.user)
        )
    last, items = standing_closes().last(), open_items(month) if month else []
    context = {
        "title": _("Month close"),
        "lead": _(
            "Anything that concerns a closed month is booked in the first open one, so its export never changes."
        ),
        "items": items,
        "is_clear": not any(item.number for item in items),
        "last": last,
        "history": MonthClose.objects.select_related("by").defer("labels_json").order_by("-pk")[:60],
    }
    return render(request, "billing/closes.html", context | (month_context(month) if month else {}))


@allow()
def close_page(request: HttpRequest, pk: int) -> HttpResponse:
    close = get_object_or_404(MonthClose, pk=pk)
    context = {
        "title": f"{_('Reopened') if close.reopens_id else _('Month close')} {close}",
        "close": close,
        "left_open": [
            (OPEN_ITEMS.get(key, key), count) for key, count in msgspec.json.decode(close.open_items_json).items()
        ],
    }
    return render(request, "billing/close.html", context)


@allow(change=MANAGERS)
def late_bookings(request: SignedInRequest) -> HttpResponse:
    if request.method == "POST":
        count = move_back(by=request.user)
        messages.success(request, _("Vouchers moved back: %(count)s") % {"count": f"{count:,}"})
        return redirect("closes")
    vouchers = movable_vouchers()
    context = {
        "title": _("Late bookings"),
        "lead": _("These were booked on a later day because their month was closed. It has been reopened since."),
        "count": vouchers.count(),
        "vouchers": vouchers.annotate(amount=Sum("postings__amount")).order_by("belongs_on", "number")[:MOST_LISTED],
    }
    return render(request, "billing/late_bookings.html", context)


class BatchTable(Table):
    id = tables.Column(_("No."), linkify=True)
    file_name = tables.Column(linkify=True)
    voucher_count = NumberColumn()

    class Meta:
        model = ExportBatch
        fields = ("id", "file_name", "format", "first_day", "last_day", "only_new", "voucher_count", "by", "at")


class ExportForm(Form):
    target = forms.ChoiceField(label=_("Format"), choices=ExportBatch.Format)
    first_day = DayField(label=_("From"), required=False)
    last_day = DayField(label=_("To"), required=False)
    only_new = forms.BooleanField(label=_("Only what is new"), required=False, initial=True)


class BatchFilter(django_filters.FilterSet):
    format = ChoiceFilter(label=_("Format"), choices=ExportBatch.Format.choices)


class BatchList(ListPage):
    access_rule = Rule(change=STAFF)
    title = _("Journal exports")
    lead = _("Each export is kept, and downloads again byte for byte. “New” means in no earlier export of that format.")
    empty_text = _("The journal has not been exported yet.")
    export_name = "exports"
    table_class = BatchTable
    filterset_class = BatchFilter
    template_name = "billing/batches.html"

    def rows(self) -> QuerySet[ExportBatch]:
        return ExportBatch.objects.select_related("by").defer("notes").order_by("-pk")

    def context(self, rows: Any) -> dict[str, Any]:
        return {"export_form": self.form}

    @cached_property
    def form(self) -> ExportForm:
        initial: dict[str, Any] = {"target": self.rows().values_list("format", flat=True).first()}
        if "month" in self.request.GET:
            days = Period.of_month(month_asked(self.request))
            initial |= {"first_day": days.start, "last_day": days.last_day}
        return ExportForm(initial=initial, auto_id="export_%s", **posted(self.request))

    def post(self, request: SignedInRequest) -> HttpResponseBase:
        @exclusive()
        def export(data: dict[str, Any]) -> ExportBatch:
            if not vouchers_for(**data).exists():
                raise Refused(_("There is no such voucher to export."), code=Code.NOT_FOUND)
            return export_journal(by=request.user, **data)

        return redirect(batch) if (batch := self.form.attempt(export)) else self.get(request)


@allow()
def batch_page(request: HttpRequest, pk: int) -> HttpResponseBase:
    batch = get_object_or_404(ExportBatch, pk=pk)
    if "download" in request.GET:
        return kept_download(batch.digest, batch.file_name)
    return render(request, "billing/batch.html", {"title": str(batch), "batch": batch})
