"""All that belongs to one contract, and to one party."""

from datetime import date
from decimal import Decimal
from typing import Any

from django import forms
from django.contrib.auth.models import User
from django.db.models import Q, Sum
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from backoffice import fields as model_fields
from backoffice import figures
from backoffice.access import SignedInRequest, allow
from backoffice.clock import today
from backoffice.errors import Code, Refused
from backoffice.forms import CodeField, DayField, Form, posted
from backoffice.locks import exclusive
from backoffice.pages import address, asked, form_page
from backoffice.roles import STAFF
from backoffice.tables.cells import parse_date
from backoffice.tables.output_files import download
from billing.accounting.receivables import TRADE, booked_rows
from billing.charging.problems import problems_of
from billing.models import CompanyProfile, Credit, Document, Obligation, Payment, Voucher, heavy_fields
from billing.settlement.balances import StatementRow, interest_by, open_on, statement_of
from billing.settlement.bank_accounts import as_confirmed, waiting_accounts
from billing.settlement.deposits import with_balances
from billing.settlement.payments import LIKE_A_WRONG_YEAR, earmarked_left_over
from billing.settlement.requests import most_for
from billing.views.balances import obligation_status
from billing.views.charges import charge_status
from billing.views.columns import problem_list
from contracts.files.kinds import MASTER_KINDS, MasterKind
from contracts.handover import hand_over
from contracts.models import Contract, ContractRecord, Party, SeriesRevision
from contracts.rules.contradictions import overlap_warnings
from tariffs.models import Direction

RECENT = 24


@allow()
def contract_page(request: HttpRequest, pk: int) -> HttpResponse:
    contract = get_object_or_404(Contract.objects.select_related("party", "path"), pk=pk)
    charges = contract.charges.select_related("schedule", "invoice").defer(*heavy_fields(), *heavy_fields("invoice__"))
    months = (
        SeriesRevision.objects.filter(contract=contract).values_list("month", flat=True).distinct().order_by("-month")
    )
    terms = [
        field for field in MASTER_KINDS["contracts"].fields.values() if field.name not in ("code", "party", "schedules")
    ]
    context = {
        "title": f"{_('Contract')} {contract}",
        "contract": contract,
        "holder": contract.holder_on(today()),
        "warnings": overlap_warnings(list(contract.schedules.all())),
        "terms": [
            (field.verbose_name, value) for field in terms if (value := _cell(contract, field)) != figures.MISSING
        ],
        "sections": [
            _section(kind, contract) for kind in MASTER_KINDS.values() if issubclass(kind.model, ContractRecord)
        ],
        "charges": [
            (charge, charge_status(charge), problem_list(problems_of(charge), charge))
            for charge in charges.order_by("-last_day", "pk")[:RECENT]
        ],
        "months": months[:RECENT],
        "deposits": with_balances().filter(contract=contract),
    }
    return render(request, "billing/contract.html", context)


class HandoverForm(Form):
    party = CodeField(Party, "party-suggestions", label=gettext_lazy("Handed over to"))
    starts_on = DayField(label=gettext_lazy("Changes from"), help_text=gettext_lazy("The new party's first day."))
    is_checked = forms.BooleanField(
        label=gettext_lazy("I have checked, and it is right"), required=False, widget=forms.HiddenInput
    )

    def save(self, contract: Contract, billed_through: date | None, by: User) -> None:
        """It takes effect without approval, so a day that looks mistyped is asked about first."""
        party, starts_on = self.cleaned_data["party"], self.cleaned_data["starts_on"]
        with exclusive():
            # Its own refusals come before any question, which rolls it back.
            hand_over(contract=contract, party=party, starts_on=starts_on, by=by)
            if not self.cleaned_data["is_checked"] and (question := _about_handover(starts_on, billed_through)):
                self.fields["is_checked"].widget = forms.CheckboxInput()
                raise Refused(question, code=Code.UNCONFIRMED)


def _about_handover(starts_on: date, billed_through: date | None) -> str:
    if billed_through and starts_on <= billed_through:
        message = _("The days from %(day)s to %(last)s are invoiced already, and will be corrected. Is the day right?")
        return message % {"day": starts_on, "last": billed_through}
    if starts_on > today() + LIKE_A_WRONG_YEAR:
        return _("%(day)s is a long way ahead. Is the year right?") % {"day": starts_on}
    return ""


@allow(read=STAFF, change=STAFF)
def handover_page(request: SignedInRequest, pk: int) -> HttpResponse:
    contract = get_object_or_404(Contract, pk=pk)
    billed_through = contract.documents.order_by("last_day").values_list("last_day", flat=True).last()
    form = HandoverForm(initial={"party": request.GET.get("party")}, **posted(request))
    return form_page(
        request,
        form,
        lambda _data: form.save(contract, billed_through, request.user),
        done=_("Saved."),
        title=_("Hand over %(contract)s") % {"contract": contract},
        lead=_("Days before stay with the present party. If later days are invoiced already, month-end corrects them."),
        facts=[(_("Party"), contract.holder_on(today())), (_("Invoiced through"), billed_through or figures.MISSING)],
        submit=_("Hand over"),
        cancel=contract.get_absolute_url(),
    )


def _section(kind: MasterKind, contract: Contract) -> dict[str, Any]:
    fields = [field for field in kind.fields.values() if field.name != "contract"]
    route, records = (
        f"admin:contracts_{kind.model._meta.model_name}",
        kind.model._default_manager.filter(contract=contract),
    )
    return {
        "label": kind.label,
        "headings": [field.verbose_name for field in fields],
        "rows": [
            (reverse(f"{route}_change", args=[record.pk]), [_cell(record, field) for field in fields])
            for record in reversed(records.reverse()[:RECENT])
        ],
        "add": address(f"{route}_add", contract=contract.pk),
        "all": address(f"{route}_changelist", contract=contract.pk),
    }


def _cell(record: Any, field: Any) -> Any:
    value = getattr(record, f"get_{field.name}_display")() if field.choices else getattr(record, field.name)
    if value in (None, ""):
        return figures.MISSING
    return (
        figures.number(value)
        if isinstance(value, Decimal | int)
        else f"{value:%Y-%m}"
        if isinstance(field, model_fields.MonthField)
        else value
    )


@allow()
def party_page(request: HttpRequest, pk: int) -> HttpResponse:
    party, day = get_object_or_404(Party, pk=pk), today()
    unpaid = Obligation.objects.filter(party=party, outstanding__gt=0)
    sums = unpaid.aggregate(
        receivable=Sum("outstanding", filter=Q(direction="in"), default=0),
        overdue=Sum("outstanding", filter=Q(direction="in", due_on__lt=day), default=0),
        payable=Sum("outstanding", filter=Q(direction="out"), default=0),
    )
    details = [field for field in MASTER_KINDS["parties"].fields.values() if field.name != "name"]
    context = {
        "title": party.name,
        "party": party,
        "details": [(field.verbose_name, _cell(party, field)) for field in details],
        "waiting_account": waiting_accounts().get(party.pk),
        "left_over": Credit.objects.filter(party=party).aggregate(sum=Sum("amount", default=0))["sum"],
        "contracts": Contract.objects.filter(Q(party=party) | Q(changes__party=party))
        .distinct()
        .prefetch_related("schedules")[:RECENT],
        "can_be_set_off": most_for("set-off", party, day),
        "unpaid": [
            (row, obligation_status(row))
            for row in unpaid.select_related("document__contract").order_by("obligation_on", "pk")[:RECENT]
        ],
        "payments": Payment.objects.filter(party=party)
        .exclude(adjustments__kind="reversal")
        .order_by("-paid_on", "-pk")[:10],
    }
    return render(request, "billing/party.html", context | sums)


@allow()
def statement(request: HttpRequest, pk: int) -> HttpResponseBase:
    party, as_of = get_object_or_404(Party, pk=pk), asked(request, "as_of", parse_date, today())
    is_counted = request.GET.get("view") == "counted"
    sides = [
        (direction, is_interest, rows)
        for direction in Direction
        for is_interest, rows in _statement_parts(party, direction, as_of, is_counted=is_counted)
        if rows
    ]
    if (file_format := request.GET.get("export")) in ("csv", "xlsx"):
        header = [_("Who pays"), _("Date"), _("Item"), _("Reference"), _("Charged"), _("Settled amount"), _("Balance")]
        cells = ([direction.label, *row] for direction, _is_interest, rows in sides for row in rows)
        return download(f"statement-{as_of}", file_format, header, cells)
    context = {
        "title": _("Statement of account"),
        "party": party,
        "as_of": as_of,
        "sides": sides,
        "is_counted": is_counted,
        "company": CompanyProfile.current(),
    }
    return render(request, "billing/statement.html", context)


def _statement_parts(
    party: Party, direction: str, as_of: date, *, is_counted: bool
) -> list[tuple[bool, list[StatementRow]]]:
    if is_counted:
        return [(False, statement_of(party, direction, as_of))]
    return [
        (is_interest, [_statement_row(*row) for row in booked_rows(party.pk, direction, accounts, as_of)])
        for is_interest, accounts in ((False, TRADE), (True, ["interest_receivable"]))
    ]


def _statement_row(voucher: Voucher, change: int, balance: int, is_recovery: bool) -> StatementRow:
    if is_recovery:
        return StatementRow(voucher.booked_on, _("Recovery"), "", change, 0, balance)
    if document := voucher.document:
        label = f"{document.title} {document.contract} {document.month:%Y-%m}"
        return StatementRow(voucher.booked_on, label, document, change, 0, balance)
    return StatementRow(voucher.booked_on, voucher.get_kind_display(), voucher.payment or "", 0, -change, balance)


def _kept_for(payment: Payment) -> Contract | Document | None:
    """What the payer asked for the money to be kept for, if that still holds it."""
    if earmarked_left_over(payment):
        return payment.contract
    is_named_unpaid = Obligation.objects.filter(pk__in=[payment.document_id], outstanding__gt=0).exists()
    return payment.document if is_named_unpaid else None


@allow()
def overdue_notice(request: HttpRequest, pk: int) -> HttpResponse:
    party, as_of = get_object_or_404(Party, pk=pk), asked(request, "as_of", parse_date, today())
    late = (
        open_on(as_of)
        .filter(party=party, direction="in", due_on__lt=as_of)
        .select_related("document__contract", "schedule")
    )
    rows = [
        (row, (as_of - row.due_on).days, interest_by(row, as_of))
        for row in late.prefetch_related("allocations").order_by("due_on", "pk")
    ]
    credits = Credit.objects.filter(party=party, direction="in", payment__paid_on__lte=as_of)
    context = {
        "title": _("Overdue notice"),
        "party": party,
        "as_of": as_of,
        "rows": rows,
        "owed": sum(row.owed_then for row, _days, _interest in rows),
        "held": [(credit, _kept_for(credit.payment)) for credit in credits.select_related("payment__contract")],
        "interest": sum(interest for _row, _days, interest in rows),
        "company": as_confirmed(CompanyProfile.current()),
    }
    return render(request, "billing/overdue_notice.html", context)
