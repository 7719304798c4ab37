"""The journal, the trial balance, the tie-out and verification."""

from functools import cached_property

import django_filters
import django_tables2 as tables
from django.db.models import Q, QuerySet
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from backoffice.access import SignedInRequest, allow
from backoffice.filters import ChoiceFilter, DayFilter, NumberFilter, SearchFilter
from backoffice.forms import DayField, Form
from backoffice.jobs import start_job
from backoffice.lists import NUMERIC, ListPage, Table, YenColumn
from backoffice.locks import snapshot
from backoffice.roles import NOBODY, OVERSEERS
from backoffice.tables.output_files import download
from billing.accounting.balances import trial_balance
from billing.accounting.posting import TAX_ACCOUNTS
from billing.closing.book_checks import bank_findings
from billing.closing.tie_out import party_differences, tie_out
from billing.models import Account, Posting, Voucher, heavy_fields
from billing.views.columns import NOWRAP


def account_choices() -> list[tuple[str, str]]:
    return [(account.key, f"{account} ({account.key})") for account in Account.objects.all()]


class PostingTable(Table):
    voucher_id = tables.Column(_("Voucher"), attrs=NUMERIC)
    booked_on = tables.DateColumn(verbose_name=_("Date"), accessor="voucher__booked_on")
    kind = tables.Column(_("Kind"), accessor="voucher__kind", attrs=NOWRAP)
    debit = tables.Column(_("Debit"))
    credit = tables.Column(_("Credit"))
    amount = YenColumn(_("Amount"))
    tax = YenColumn(_("Of which tax"))
    party = tables.Column(_("Party"), accessor="voucher__party_name")
    memo = tables.Column(_("Memo"), accessor="voucher__memo", linkify=lambda record: _source(record.voucher))

    @cached_property
    def accounts(self) -> dict[str, str]:
        return {account.key: str(account) for account in Account.objects.all()}

    def render_debit(self, value: str) -> str:
        return self.accounts.get(value, value)

    render_credit = render_debit

    def render_memo(self, value: str, record: Posting) -> str:
        return f"{value} ({record.voucher.belongs_on})" if record.voucher.belongs_on else value


def _source(voucher: Voucher) -> str:
    if voucher.bank_line_id:
        return reverse("bank-line", args=[voucher.bank_line_id])
    if voucher.document:
        return voucher.document.get_absolute_url()
    return (
        reverse("payment", args=[voucher.payment_id])
        if voucher.payment_id
        else reverse("party", args=[voucher.party_id])
    )


class PostingFilter(django_filters.FilterSet):
    q = SearchFilter(["voucher__party_code", "voucher__party_name", "voucher__memo"])
    account = ChoiceFilter(label=_("Account"), choices=account_choices, method="in_account")
    kind = ChoiceFilter("voucher__kind", label=_("Kind"), choices=Voucher.Kind.choices)
    since = DayFilter("voucher__booked_on", "gte", label=_("From"))
    until = DayFilter("voucher__booked_on", "lte", label=_("To"))
    voucher = NumberFilter("voucher_id", label=_("Voucher"))

    def in_account(self, rows: QuerySet[Posting], _name: str, key: str) -> QuerySet[Posting]:
        if taxed := [account for account, tax_account in TAX_ACCOUNTS.items() if tax_account == key]:
            return rows.filter(Q(debit__in=taxed) | Q(credit__in=taxed), tax__gt=0)
        return rows.filter(Q(debit=key) | Q(credit=key))


class Journal(ListPage):
    title = _("Journal")
    lead = _("Each event is booked in the transaction that records it. Amounts include their tax.")
    empty_text = _("Nothing has been booked yet. Vouchers come from issued documents and payments.")
    export_name = "postings"
    table_class = PostingTable
    filterset_class = PostingFilter
    buttons = ((_("Export for accounting"), "batches"),)

    def rows(self) -> QuerySet[Posting]:
        return (
            Posting.objects.select_related("voucher__document")
            .defer(*heavy_fields("voucher__document__"))
            .order_by("-pk")
        )


class DaysForm(Form):
    since = DayField(label=_("From"), required=False)
    until = DayField(label=_("To"), required=False)


@allow()
def trial_balance_page(request: HttpRequest) -> HttpResponseBase:
    form = DaysForm(request.GET)
    rows = trial_balance(form.cleaned_data["since"], form.cleaned_data["until"]) if form.is_valid() else []
    if (file_format := request.GET.get("export")) in ("csv", "xlsx"):
        header = [str(label) for label in (_("Key"), _("Account"), _("Opening"), _("Debit"), _("Credit"), _("Closing"))]
        return download("trial-balance", file_format, header, ([row.account.key, *row, row.closing] for row in rows))
    sums = {name: sum(getattr(row, name) for row in rows) for name in ("opening", "debit", "credit", "closing")}
    context = {"title": _("Trial balance"), "lead": _("Balances are debits less credits."), "form": form, "sums": sums}
    return render(request, "billing/trial_balance.html", context | {"rows": [row for row in rows if any(row[1:])]})


@allow()
def tie_out_page(request: HttpRequest) -> HttpResponse:
    with snapshot():
        context = {"ties": tie_out(), "parties": list(party_differences()), "bank_findings": list(bank_findings())}
    lead = _("Each control account beside the records that it sums up. Balances are debits less credits.")
    return render(request, "billing/tie_out.html", {"title": _("Tie-out"), "lead": lead, **context})


@allow(read=NOBODY, change=OVERSEERS)
def start_verification(request: SignedInRequest) -> HttpResponse:
    return redirect(start_job("verify", by=request.user))
