"""Bank statements, and the queue of transfers that need a clerk."""

from typing import Any

import django_filters
import django_tables2 as tables
from django import forms
from django.contrib import messages
from django.db.models import Count, QuerySet
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from backoffice import figures, inbox
from backoffice.access import Rule, SignedInRequest, allow
from backoffice.clock import today
from backoffice.errors import Code, Refused
from backoffice.file_store import kept_download
from backoffice.filters import ChoiceFilter, DayFilter, NumberFilter, SearchFilter
from backoffice.forms import CodeField, FilesField, Form, YenField, posted
from backoffice.lists import ListPage, NumberColumn, StatusColumn, Table, YenColumn, toned
from backoffice.locks import exclusive
from backoffice.pages import address, asked, form_page, whole_number
from backoffice.roles import STAFF
from billing.banking.auto_matching import files_awaiting, recent_payments_out
from billing.banking.bank_lines import (
    apply_cancellation,
    assign_line,
    can_be_requeued,
    can_be_undone,
    candidates_for,
    ignore_line,
    link_line,
    link_records,
    mark_returned,
    match_waiting,
    originals_of,
    requeue_line,
    rest_of,
    split_line,
    undo_line,
)
from billing.banking.movements import address_of, label_of, movement_of
from billing.banking.payers import Payers
from billing.banking.placing import Share
from billing.banking.statements import load_statements
from billing.models import BankLine, BankStatement
from billing.views.payments import DocumentField
from contracts.models import Party

MOST_OTHER_RECORDS = 20
line_status = toned({"waiting": "warn", "posted": "good"})


def line_remark(line: BankLine) -> str:
    """Why it waits or was passed over. One stored doubt covers every line that a clerk has had a hand in."""
    if line.doubt != BankLine.Doubt.REQUEUED:
        return line.get_doubt_display()
    if line.status != BankLine.Status.WAITING:
        return ""
    if any(not link.is_undone for link in line.links.all()):
        return str(_("Part of it is placed. The rest still waits."))
    return line.get_doubt_display()


class LineTable(Table):
    value_on = tables.DateColumn(linkify=True)
    payer_name = tables.Column(linkify=True)
    amount = YenColumn(accessor="signed_amount", order_by="amount", verbose_name=_("Amount"))
    status = StatusColumn(line_status)
    party = tables.Column(_("Party"), empty_values=(), order_by="payment__party__code")
    doubt = tables.Column(_("Remarks"))

    class Meta:
        model = BankLine
        fields = ("value_on", "payer_name", "payer_code", "amount", "status", "party", "doubt", "statement")

    def render_party(self, record: BankLine) -> str:
        parties = (str(movement_of(link.record).party) for link in record.links.all() if not link.is_undone)
        return " / ".join(dict.fromkeys(parties)) or figures.MISSING

    def render_doubt(self, record: BankLine) -> str:
        return line_remark(record) or figures.MISSING

    def value_doubt(self, record: BankLine) -> str:
        return line_remark(record)


class LineFilter(django_filters.FilterSet):
    q = SearchFilter(["payer_name", "payer_code", "statement__name", "payment__party__name"])
    status = ChoiceFilter(label=_("Status"), choices=BankLine.Status.choices)
    since = DayFilter("value_on", "gte", label=_("From"))
    until = DayFilter("value_on", "lte", label=_("To"))
    amount = NumberFilter(label=_("Amount"))


class LineList(ListPage):
    access_rule = Rule(change=STAFF)
    title = _("Bank statements")
    lead = _("A line is linked to what is recorded already, or posts if exactly one party matches. The others wait.")
    empty_text = _("No statement has been loaded. Download 振込入金通知 or 入出金取引明細 from the bank, and load it.")
    export_name = "bank-lines"
    table_class = LineTable
    filterset_class = LineFilter
    template_name = "billing/bank_lines.html"

    def rows(self) -> QuerySet[BankLine]:
        records = ("payment__party", "adjustment__party", "deposit_movement__deposit__party")
        lines = BankLine.objects.select_related("statement").prefetch_related(*(f"links__{path}" for path in records))
        return lines.order_by("-pk")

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
    elif "undo" in request.POST:
        undo_line(line_id=pk, reason=request.POST.get("reason", ""), today=today(), by=by)
    elif "link" in request.POST:
        link_line(line_id=pk, payment_id=asked(request, "link", whole_number, 0), by=by)
    elif "link-records" in request.POST:
        if not (keys := request.POST.getlist("record")):
            raise Refused(_("Tick at least one record."))
        link_records(line_id=pk, keys=keys, by=by)
    elif "returned" in request.POST:
        mark_returned(line_id=pk, payment_id=asked(request, "returned", whole_number, 0), by=by)
    elif "cancels" in request.POST:
        apply_cancellation(line_id=pk, original_id=asked(request, "cancels", whole_number, 0), today=today(), by=by)
    else:
        return _assign(request, line)
    return redirect(line)


def _require_rest_as_shown(request: SignedInRequest, line: BankLine) -> None:
    rest = rest_of(line)
    if line.status == BankLine.Status.WAITING and asked(request, "rest", whole_number, rest) != rest:
        message = _("This line has changed since the page was opened: %(rest)s yen is to be placed now. Check again.")
        raise Refused(message % {"rest": figures.yen(rest)}, code=Code.WRONG_STATE)


def _assign(request: SignedInRequest, line: BankLine) -> HttpResponse:
    context: dict[str, Any] = {
        "line": line,
        "status": line_status(line),
        "remark": line_remark(line),
        "rest": rest_of(line),
        "links": [
            (movement_of(link.record).party, label_of(link.record), address_of(link.record), abs(link.amount))
            for link in line.links.filter(is_undone=False).order_by("pk")
        ],
        "can_be_requeued": can_be_requeued(line),
        "can_be_undone": can_be_undone(line),
    }
    if line.status == BankLine.Status.WAITING and line.is_cancellation:
        context["originals"] = originals_of(line)
    elif line.status == BankLine.Status.WAITING:
        payers = Payers()
        likely, others = candidates_for(line, payers)
        context |= {
            "suggestions": payers.suggestions(line) if line.is_money_in else [],
            "likely": likely,
            "others": others[:MOST_OTHER_RECORDS],
            "returnable": recent_payments_out(line),
            "files": files_awaiting(line),
        }
    data = {**request.POST.dict(), "party": request.POST.get("suggested") or request.POST.get("party")}

    @exclusive()
    def post(cleaned: dict[str, Any]) -> BankLine:
        _require_rest_as_shown(request, BankLine.objects.get(pk=line.pk))
        return assign_line(line_id=line.pk, today=today(), by=request.user, **cleaned)

    return form_page(
        request,
        # Whoever gets the rest of a shared transfer is unlikely to be due all of the payer's next one.
        AssignForm(data if request.method == "POST" else None, initial={"remember": not context["links"]}),
        post,
        done=_("The payment has been recorded."),
        template="billing/bank_line.html",
        title=line.payer_name or line.remarks or str(line),
        **context,
    )


class ShareForm(Form):
    party = CodeField(Party, "party-suggestions", label=_("Party"), required=False)
    document = DocumentField(label=_("Invoice number"))
    amount = YenField()

    def clean(self) -> dict[str, Any]:
        data = self.cleaned_data
        if not self.errors and not (data["party"] or data["document"]):
            self.add_error("party", _("Give a party, or an invoice."))
        return data

    def share(self) -> Share:
        party, document = self.cleaned_data["party"], self.cleaned_data["document"]
        return Share(party or document.party, self.cleaned_data["amount"], document)


ShareForms = forms.formset_factory(ShareForm, extra=6, max_num=100, validate_max=True)


def _check_shares(shares: list[Share], rest: int) -> None:
    if not shares:
        raise Refused(_("Fill in at least one share."))
    if (total := sum(share.amount for share in shares)) > rest:
        message = _("The shares come to %(total)s yen, which is %(excess)s yen too much.")
        raise Refused(message % {"total": figures.yen(total), "excess": figures.yen(total - rest)})


@allow(read=STAFF, change=STAFF)
def split_page(request: SignedInRequest, pk: int) -> HttpResponse:
    line, reasons = get_object_or_404(BankLine, pk=pk), []
    if line.status != BankLine.Status.WAITING:
        messages.warning(request, _("This line has been dealt with already."))
        return redirect(line)
    rows = ShareForms(request.POST) if request.method == "POST" else ShareForms()
    if rows.is_bound and rows.is_valid():
        shares = [row.share() for row in rows if row.has_changed()]
        try:
            _require_rest_as_shown(request, line)
            _check_shares(shares, rest_of(line))
            split_line(line_id=pk, shares=shares, rest_shown=asked(request, "rest", whole_number, 0), by=request.user)
        except Refused as refusal:
            reasons = refusal.messages
        else:
            messages.success(request, _("The payments have been recorded."))
            return redirect(line)
    context = {"title": _("Split a transfer"), "line": line, "rest": rest_of(line), "rows": rows, "reasons": reasons}
    return render(request, "billing/bank_split.html", context)
