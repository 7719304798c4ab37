from collections.abc import Mapping
from typing import Any

import django_filters
import django_tables2 as tables
from django import forms
from django.contrib.auth.models import User
from django.db.models import Exists, F, OuterRef, Q, QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.utils.functional import SimpleLazyObject
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from backoffice.access import SignedInRequest, allow
from backoffice.clock import today
from backoffice.errors import Code, Refused
from backoffice.filters import ChoiceFilter, DayFilter, NumberFilter, SearchFilter, TickFilter
from backoffice.forms import CodeField, Form, PastDayField, ReasonForm, TokenField, TypedField, YenField, posted
from backoffice.lists import ListPage, StatusColumn, Table, YenColumn
from backoffice.pages import form_page
from backoffice.roles import STAFF
from backoffice.tables.cells import narrow
from billing.models import Adjustment, BankLine, Document, Payment
from billing.models.accounting import Voucher
from billing.settlement.payment_imports import read_document
from billing.settlement.payments import (
    destinations_of,
    earmark_problem,
    earmarked_left_over,
    enter_payment,
    questions_about,
    release_earmark,
    reversal_problem,
)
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


class DocumentField(TypedField):
    input_mode = "numeric"

    def __init__(self, **options: Any) -> None:
        super().__init__(**{"label": _("Invoice to pay first"), "required": False, **options})

    def read(self, text: str) -> Document:
        return read_document(text)


class PaymentForm(Form):
    party = CodeField(Party, "party-suggestions", label=_("Party"))
    direction = forms.ChoiceField(label=_("Direction"), choices=Payment.Way)
    paid_on = PastDayField(label=_("Payment date"), help_text=_("The day that it reached the bank."))
    amount = YenField()
    document = DocumentField(help_text=_("Its number, if the payer named an invoice. Otherwise the oldest is paid."))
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
    is_checked = forms.BooleanField(label=_("I have checked, and it is right"), required=False)
    token = TokenField()

    def __init__(self, **arguments: Any) -> None:
        super().__init__(**arguments)
        # Each is shown only once it has been asked about.
        for name in ("is_another", "is_checked"):
            self.fields[name].widget = forms.HiddenInput()

    def payment(self) -> Payment:
        names = ("party", "direction", "paid_on", "amount", "document", "contract", "note")
        return Payment(
            reference=narrow(self.cleaned_data["reference"]), **{name: self.cleaned_data[name] for name in names}
        )

    def enter(self, by: User) -> Payment:
        data, payment = self.cleaned_data, self.payment()
        if not data["is_checked"] and (questions := questions_about(payment)):
            self.fields["is_checked"].widget = forms.CheckboxInput()
            raise Refused(*questions, code=Code.UNCONFIRMED)
        try:
            return enter_payment(payment=payment, token=data["token"], is_another=data["is_another"], by=by)
        except Refused as refusal:
            if refusal.code == Code.UNCONFIRMED:
                self.fields["is_another"].widget = forms.CheckboxInput()
            raise


def _destinations(typed: Mapping[str, Any]) -> dict[str, Any]:
    """Where the money would go, once enough of the form is filled in to tell."""
    filled = {name: value for name, value in typed.items() if value}
    form = PaymentForm(data={"direction": "in", "paid_on": str(today()), **filled, "token": "0" * 32})
    if not form.is_valid():
        return {}
    if problem := earmark_problem(payment := form.payment()):
        return {"warning": problem}
    found = destinations_of(payment)
    preview: dict[str, Any] = {"payment": payment, "destinations": found}
    if payment.document and all(row.document != payment.document for row in found):
        preview["warning"] = _("None of this money would go to %(document)s.") % {"document": payment.document}
    return preview


@allow(read=STAFF, change=STAFF)
def new_payment(request: SignedInRequest) -> HttpResponse:
    typed = {name: value for name, value in (request.POST or request.GET).items() if name != "token"}
    if "HX-Request" in request.headers and request.method == "GET":
        return render(request, "billing/destinations.html", _destinations(typed))
    form = PaymentForm(initial=typed, **posted(request))
    return form_page(
        request,
        form,
        lambda _data: form.enter(request.user),
        done=_("The payment has been recorded."),
        template="billing/payment_new.html",
        preview=SimpleLazyObject(lambda: _destinations(typed)),
        title=_("Enter a payment"),
        submit=_("Record"),
        cancel=reverse("payments"),
    )


@allow()
def payment_page(request: HttpRequest, pk: int) -> HttpResponse:
    payment = get_object_or_404(payments_with_state(), pk=pk)
    vouchers = Voucher.objects.filter(payment=payment, kind=Voucher.Kind.PAYMENT).order_by("booked_on")
    context = {
        "title": f"{payment.get_direction_display()} {payment.reference}",
        "payment": payment,
        "status": payment_status(payment),
        "booked_on": vouchers.values_list("booked_on", flat=True).first() or payment.booking_day,
        "allocations": payment.allocations.select_related("obligation__document__contract").order_by("on", "pk"),
        "refunds": payment.adjustments.filter(kind__in=[Adjustment.Kind.REFUND, Adjustment.Kind.TRANSFER]),
        "releases": payment.adjustments.filter(kind=Adjustment.Kind.RELEASE),
        "earmarked": earmarked_left_over(payment),
        "reversal": payment.adjustments.filter(kind=Adjustment.Kind.REVERSAL).first(),
        "requests": payment.requests.order_by("pk"),
        "reversal_problem": reversal_problem(payment),
        "bank_lines": BankLine.objects.filter(links__payment=payment).distinct(),
        "might_be": BankLine.objects.filter(status="waiting", doubt="may-be-recorded", amount=payment.amount)[:3],
    }
    return render(request, "billing/payment.html", context)


@allow(read=STAFF, change=STAFF)
def release_page(request: SignedInRequest, pk: int) -> HttpResponse:
    payment = get_object_or_404(Payment, pk=pk)
    return form_page(
        request,
        ReasonForm(**posted(request)),
        lambda data: release_earmark(payment=payment, reason=data["reason"], on=today(), by=request.user),
        done=_("Saved."),
        title=_("Release the earmark"),
        lead=_("What is left over then pays the party's other invoices, counting from the day that it came."),
        facts=[(_("Earmarked to"), payment.contract), (_("Left over"), f"¥{earmarked_left_over(payment):,}")],
        submit=_("Release the earmark"),
        cancel=payment.get_absolute_url(),
    )
