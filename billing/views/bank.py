"""Bank statements, and the queue of transfers that need a clerk."""

from typing import Any

import django_filters
import django_tables2 as tables
from django import forms
from django.contrib import messages
from django.db.models import Count, QuerySet
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from backoffice import inbox
from backoffice.access import Rule, SignedInRequest, allow
from backoffice.clock import today
from backoffice.file_store import kept_download
from backoffice.filters import ChoiceFilter, DayFilter, NumberFilter, SearchFilter
from backoffice.forms import CodeField, FilesField, Form, posted
from backoffice.lists import ListPage, NumberColumn, StatusColumn, Table, YenColumn, toned
from backoffice.pages import address, asked, form_page, whole_number
from backoffice.roles import STAFF
from billing.banking.bank_lines import (
    apply_cancellation,
    assign_line,
    can_be_requeued,
    hand_entered_twins,
    ignore_line,
    link_line,
    match_waiting,
    originals_of,
    requeue_line,
)
from billing.banking.payers import Payers
from billing.banking.statements import load_statements
from billing.models import BankLine, BankStatement
from contracts.models import Party

line_status = toned({"waiting": "warn", "posted": "good"})


class LineTable(Table):
    value_on = tables.DateColumn(linkify=True)
    payer_name = tables.Column(linkify=True)
    amount = YenColumn()
    status = StatusColumn(line_status)
    party = tables.Column(
        _("Party"),
        accessor="payment__party",
        linkify=lambda record: record.payment.get_absolute_url() if record.payment else None,
        order_by="payment__party__code",
    )
    doubt = tables.Column(_("Remarks"))

    class Meta:
        model = BankLine
        fields = ("value_on", "payer_name", "payer_code", "amount", "status", "party", "doubt", "statement")


class LineFilter(django_filters.FilterSet):
    q = SearchFilter(["payer_name", "payer_code", "statement__name", "payment__party__name"])
    status = ChoiceFilter(label=_("Status"), choices=BankLine.Status.choices)
    since = DayFilter("value_on", "gte", label=_("From"))
    until = DayFilter("value_on", "lte", label=_("To"))
    amount = NumberFilter(label=_("Amount"))


class LineList(ListPage):
    access_rule = Rule(change=STAFF)
    title = _("Bank statements")
    lead = _("A transfer posts by itself only when exactly one party matches. The others wait here.")
    empty_text = _("No statement has been loaded. Download 振込入金通知 or 入出金取引明細 from the bank, and load it.")
    export_name = "bank-lines"
    table_class = LineTable
    filterset_class = LineFilter
    template_name = "billing/bank_lines.html"

    def rows(self) -> QuerySet[BankLine]:
        return BankLine.objects.select_related("statement", "payment__party").order_by("-pk")

    def context(self, rows: Any) -> dict[str, Any]:
        return {"waiting": BankLine.objects.filter(status=BankLine.Status.WAITING).count()}

    def post(self, request: SignedInRequest) -> HttpResponse:
        match_waiting(today=today(), by=request.user)
        return redirect(address("bank-statements", status="waiting"))


class StatementTable(Table):
    name = tables.Column(linkify=lambda record: reverse("bank-file", args=[record.pk]))
    new = NumberColumn(_("Transfers"))
    repeated = NumberColumn()

    class Meta:
        model = BankStatement
        fields = ("name", "new", "repeated", "loaded_by", "loaded_at")


class StatementFilter(django_filters.FilterSet):
    q = SearchFilter(["name"])


class StatementList(ListPage):
    title = _("Bank statements")
    empty_text = LineList.empty_text
    export_name = "bank-files"
    table_class = StatementTable
    filterset_class = StatementFilter
    buttons = ((_("Load a statement"), "bank-load"),)

    def rows(self) -> QuerySet[Any]:
        return BankStatement.objects.select_related("loaded_by").annotate(new=Count("lines")).order_by("-pk")


@allow()
def statement_file(request: HttpRequest, pk: int) -> HttpResponseBase:
    statement = get_object_or_404(BankStatement, pk=pk)
    return kept_download(statement.digest, statement.name)


class LoadForm(Form):
    uploads = FilesField(
        help_text=_("Zengin 振込入金通知 (format A or B) or 入出金取引明細. A known transfer is not added again.")
    )


@allow(read=STAFF, change=STAFF)
def load_statement(request: SignedInRequest) -> HttpResponse:
    def load(data: dict[str, Any]) -> None:
        with inbox.received(data["uploads"]) as files:
            messages.success(request, load_statements(files, today=today(), by=request.user).summary())

    return form_page(
        request,
        LoadForm(**posted(request)),
        load,
        title=_("Load a statement"),
        submit=_("Load"),
        cancel=reverse("bank-statements"),
    )


class AssignForm(Form):
    party = CodeField(Party, "party-suggestions", label=_("Party"))
    remember = forms.BooleanField(label=_("Remember this payer"), required=False, initial=True)


@allow(change=STAFF)
def line_page(request: SignedInRequest, pk: int) -> HttpResponse:
    line, by = get_object_or_404(BankLine.objects.select_related("statement", "payment__party"), pk=pk), request.user
    if "ignore" in request.POST:
        ignore_line(line_id=pk, reason=request.POST.get("reason", ""), by=by)
    elif "requeue" in request.POST:
        requeue_line(line_id=pk, by=by)
    elif "link" in request.POST:
        link_line(line_id=pk, payment_id=asked(request, "link", whole_number, 0), by=by)
    elif "cancels" in request.POST:
        apply_cancellation(line_id=pk, original_id=asked(request, "cancels", whole_number, 0), today=today(), by=by)
    else:
        return _assign(request, line)
    return redirect(line)


def _assign(request: SignedInRequest, line: BankLine) -> HttpResponse:
    context: dict[str, Any] = {"line": line, "status": line_status(line), "can_be_requeued": can_be_requeued(line)}
    if line.status == BankLine.Status.WAITING and line.is_cancellation:
        context["originals"] = originals_of(line)
    elif line.status == BankLine.Status.WAITING:
        context |= {
            "suggestions": Payers().suggestions(line),
            "twins": hand_entered_twins(line).select_related("party"),
        }
    data = {**request.POST.dict(), "party": request.POST.get("suggested") or request.POST.get("party")}
    return form_page(
        request,
        AssignForm(data if request.method == "POST" else None),
        lambda data: assign_line(line_id=line.pk, today=today(), by=request.user, **data),
        done=_("The payment has been recorded."),
        template="billing/bank_line.html",
        title=line.payer_name or str(line),
        **context,
    )
