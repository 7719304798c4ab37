from typing import Any

import django_filters
import django_tables2 as tables
from django import forms
from django.db.models import Exists, F, OuterRef, Q, QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from backoffice.access import SignedInRequest, allow
from backoffice.filters import ChoiceFilter, DayFilter, NumberFilter, SearchFilter, TickFilter
from backoffice.forms import CodeField, Form, PastDayField, TokenField, YenField, posted
from backoffice.lists import ListPage, StatusColumn, Table, YenColumn
from backoffice.pages import form_page
from backoffice.roles import STAFF
from backoffice.tables.cells import narrow
from billing.models import Adjustment, BankLine, Payment
from billing.settlement.payments import enter_payment, reversal_problem
from contracts.models import Contract, Party


def payment_status(payment: Any) -> tuple[str, StrOrPromise]:
    if payment.is_reversed:
        return "quiet", _("Reversed")
    return ("warn", _("Money left over")) if payment.left_over else ("good", _("Applied"))


def payments_with_state() -> QuerySet[Any]:
    reversals = Adjustment.objects.filter(payment=OuterRef("pk"), kind=Adjustment.Kind.REVERSAL)
    return Payment.objects.select_related("party", "contract").annotate(
        is_reversed=Exists(reversals), left_over=F("credit__amount")
    )


class PaymentTable(Table):
    reference = tables.Column(linkify=True)
    party = tables.Column(linkify=True, order_by="party__code")
    amount = YenColumn()
    left_over = YenColumn(_("Left over"))
    state = StatusColumn(payment_status, orderable=False)

    class Meta:
        model = Payment
        fields = ("paid_on", "reference", "party", "direction", "amount", "left_over", "state", "contract", "source")


class PaymentFilter(django_filters.FilterSet):
    q = SearchFilter(["party__code", "party__name", "reference", "note"])
    direction = ChoiceFilter(label=_("Direction"), choices=Payment.Way.choices)
    since = DayFilter("paid_on", "gte", label=_("From"))
    until = DayFilter("paid_on", "lte", label=_("To"))
    amount = NumberFilter(label=_("Amount"))
    left = TickFilter(Q(credit__isnull=False), label=_("Money left over"))


class PaymentList(ListPage):
    title = _("Payments")
    lead = _("Payments settle a party's oldest obligations first.")
    empty_text = _("No payment has been recorded. Enter one, import a file, or load a bank statement.")
    export_name = "payments"
    table_class = PaymentTable
    filterset_class = PaymentFilter
    template_name = "billing/payments.html"

    def rows(self) -> QuerySet[Any]:
        return payments_with_state().order_by("-paid_on", "-pk")


class PaymentForm(Form):
    party = CodeField(Party, "party-suggestions", label=_("Party"))
    direction = forms.ChoiceField(label=_("Direction"), choices=Payment.Way)
    paid_on = PastDayField(label=_("Payment date"), help_text=_("The day that it reached the bank."))
    amount = YenField()
    contract = CodeField(
        Contract,
        "contract-suggestions",
        label=_("Earmarked to"),
        required=False,
        help_text=_("Only if the payer named a contract."),
    )
    reference = forms.CharField(label=_("Reference"), max_length=60, required=False)
    note = forms.CharField(label=_("Note"), max_length=200, required=False)
    is_another = forms.BooleanField(
        label=_("It is another payment, although one has the same date and amount"), required=False
    )
    token = TokenField()


@allow(read=STAFF, change=STAFF)
def new_payment(request: SignedInRequest) -> HttpResponse:
    def enter(data: dict[str, Any]) -> Payment:
        fields = {name: value for name, value in data.items() if name not in ("token", "is_another")}
        payment = Payment(**fields | {"reference": narrow(data["reference"])})
        form.fields["is_another"].widget = forms.CheckboxInput()
        return enter_payment(payment=payment, token=data["token"], is_another=data["is_another"], by=request.user)

    form = PaymentForm(
        initial={name: value for name, value in request.GET.items() if name != "token"}, **posted(request)
    )
    # It is shown only once a valid payment has been refused.
    form.fields["is_another"].widget = forms.HiddenInput()
    return form_page(
        request,
        form,
        enter,
        done=_("The payment has been recorded."),
        title=_("Enter a payment"),
        submit=_("Record"),
        cancel=reverse("payments"),
    )


@allow()
def payment_page(request: HttpRequest, pk: int) -> HttpResponse:
    payment = get_object_or_404(payments_with_state(), pk=pk)
    context = {
        "title": f"{payment.get_direction_display()} {payment.reference}",
        "payment": payment,
        "status": payment_status(payment),
        "allocations": payment.allocations.select_related("obligation__document__contract").order_by("on", "pk"),
        "refunds": payment.adjustments.filter(kind=Adjustment.Kind.REFUND),
        "reversal": payment.adjustments.filter(kind=Adjustment.Kind.REVERSAL).first(),
        "requests": payment.requests.order_by("pk"),
        "can_be_reversed": not reversal_problem(payment),
        "bank_line": BankLine.objects.filter(payment=payment).first(),
    }
    return render(request, "billing/payment.html", context)
