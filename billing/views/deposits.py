from contextlib import suppress
from datetime import date
from typing import Any

import django_filters
import django_tables2 as tables
from django import forms
from django.db.models import QuerySet
from django.http import HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from backoffice.access import SignedInRequest, allow
from backoffice.clock import today
from backoffice.errors import Refused
from backoffice.filters import SearchFilter
from backoffice.forms import CodeField, Form, PastDayField, TokenField, YenField, posted
from backoffice.lists import ListPage, StatusColumn, Table, YenColumn
from backoffice.pages import form_page
from backoffice.roles import STAFF
from billing.models import Deposit
from billing.settlement.deposits import (
    REMIND_BEFORE,
    arrears_of,
    cap_of,
    offset_deposit,
    receive_deposit,
    top_up_deposit,
    with_balances,
)
from contracts.models import Contract


def deposit_status(deposit: Any) -> tuple[str, StrOrPromise]:
    if not deposit.balance:
        return "quiet", _("Nothing held")
    if min(deposit.expires_on, deposit.contract.terminated_on or date.max) <= today() + REMIND_BEFORE:
        return "warn", _("Due for refund")
    return "good", _("Held")


class DepositTable(Table):
    contract = tables.Column(linkify=lambda record: record.get_absolute_url(), order_by="contract__code")
    party = tables.Column(linkify=True, order_by="party__code")
    balance = YenColumn(_("Balance"))
    state = StatusColumn(deposit_status, orderable=False)

    class Meta:
        model = Deposit
        fields = ("contract", "party", "ground", "received_on", "expires_on", "balance", "state")


class DepositFilter(django_filters.FilterSet):
    q = SearchFilter(["party__code", "party__name", "contract__code"], label=_("Party or contract"))


class DepositList(ListPage):
    title = _("Deposits")
    lead = _(
        "Held against ancillary service charges, after arrears or for new or added capacity. They earn no interest."
    )
    empty_text = _("No deposit is held. Record one when it is received.")
    export_name = "deposits"
    table_class = DepositTable
    filterset_class = DepositFilter
    buttons = ((_("Receive a deposit"), "deposit-new"),)

    def rows(self) -> QuerySet[Any]:
        return with_balances().order_by("expires_on")


class MovementForm(Form):
    amount = YenField()
    on = PastDayField(label=_("Date"))
    token = TokenField()


class DepositForm(MovementForm):
    contract = CodeField(Contract, "contract-suggestions", label=_("Contract"))
    ground = forms.ChoiceField(label=_("Reason"), choices=Deposit.Ground)
    field_order = ["contract", "ground"]


@allow(read=STAFF, change=STAFF)
def new_deposit(request: SignedInRequest) -> HttpResponse:
    facts = []
    if contract := Contract.objects.filter(code=request.GET.get("contract", "")).first():
        facts.append((_("Cap"), f"¥{cap_of(contract, today()).amount:,}"))
    return form_page(
        request,
        DepositForm(initial={"contract": contract}, **posted(request)),
        lambda data: receive_deposit(by=request.user, **data),
        title=_("Receive a deposit"),
        lead=_("It is refused if it is above the cap: a few months of the expected charge."),
        facts=facts,
        submit=_("Record"),
        cancel=reverse("deposits"),
    )


@allow(change=STAFF)
def deposit_page(request: SignedInRequest, pk: int) -> HttpResponse:
    deposit, cap = get_object_or_404(with_balances(), pk=pk), None
    with suppress(Refused):
        cap = cap_of(deposit.contract, today())
    arrears = arrears_of(deposit, today())
    move = offset_deposit if "offset" in request.POST else top_up_deposit
    return form_page(
        request,
        MovementForm(initial={"amount": min(arrears, deposit.balance) or None}, **posted(request)),
        lambda data: move(deposit=deposit, by=request.user, **data),
        done=_("Saved."),
        template="billing/deposit.html",
        title=f"{_('Deposit')} {deposit.contract}",
        deposit=deposit,
        status=deposit_status(deposit),
        cap=cap,
        arrears=arrears,
        movements=deposit.movements.select_related("payment").order_by("on", "pk"),
        requests=deposit.requests.order_by("pk"),
        cancel=deposit.get_absolute_url(),
    )
