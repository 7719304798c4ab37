"""The lists of contracts, parties and generator failures."""

import django_filters
import django_tables2 as tables
from django.db.models import QuerySet
from django.http import HttpRequest, JsonResponse
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from backoffice.access import allow
from backoffice.clock import today
from backoffice.filters import ChoiceFilter, SearchFilter, containing
from backoffice.lists import ListPage, NumberColumn, StatusColumn, Table
from contracts.models import Contract, ContractType, GeneratorFailure, Party
from tariffs.filters import ScheduleFilter

MOST_SUGGESTED = 12


class ContractTable(Table):
    code = tables.Column(linkify=True)
    party = tables.Column(linkify=lambda record: record.holder_on(today()).get_absolute_url(), order_by="party__code")
    schedules = tables.ManyToManyColumn(separator=" / ", orderable=False)
    contract_kw = NumberColumn()

    class Meta:
        model = Contract
        fields = ("code", "party", "type", "schedules", "contract_kw", "starts_on", "terminated_on")

    def render_party(self, record: Contract) -> str:
        return str(record.holder_on(today()))

    def value_schedules(self, record: Contract) -> str:
        return " ".join(schedule.code for schedule in record.schedules.all())


class ContractFilter(django_filters.FilterSet):
    q = SearchFilter(["code", "party__code", "party__name", "party__kana"])
    type = ChoiceFilter(label=_("Contract type"), choices=ContractType.choices)
    schedules = ScheduleFilter()


class ContractList(ListPage):
    title = _("Contracts")
    empty_text = _("There is no contract yet. Add a party and its contract, or import them from files.")
    export_name = "contracts"
    table_class = ContractTable
    filterset_class = ContractFilter
    buttons = ((_("Import"), "imports"), (_("Add a contract"), "admin:contracts_contract_add"))

    def rows(self) -> QuerySet[Contract]:
        return Contract.objects.select_related("party").prefetch_related("schedules", "changes__party")


class PartyTable(Table):
    code = tables.Column(linkify=True)
    name = tables.Column(linkify=True)

    class Meta:
        model = Party
        fields = ("code", "name", "kana", "address", "registration_number")


class PartyFilter(django_filters.FilterSet):
    q = SearchFilter(["code", "name", "kana"])


class PartyList(ListPage):
    title = _("Parties")
    empty_text = _("There is no party yet. Add one, or import them from a file.")
    export_name = "parties"
    table_class = PartyTable
    filterset_class = PartyFilter
    buttons = ((_("Import"), "imports"), (_("Add a party"), "admin:contracts_party_add"))

    def rows(self) -> QuerySet[Party]:
        return Party.objects.all()


def failure_status(failure: GeneratorFailure) -> tuple[str, StrOrPromise]:
    if failure.is_late(timezone.now()):
        return "bad", _("Revised late") if failure.revised_at else _("Not revised in time")
    return ("good", _("Revised in time")) if failure.revised_at else ("wait", _("Not revised yet"))


class FailureTable(Table):
    contract = tables.Column(linkify=True)
    failed_at = tables.DateTimeColumn(
        linkify=lambda record: reverse("admin:contracts_generatorfailure_change", args=[record.pk])
    )
    revise_by = tables.DateTimeColumn(verbose_name=_("Revision due"), orderable=False)
    flag = StatusColumn(failure_status, orderable=False)

    class Meta:
        model = GeneratorFailure
        fields = ("contract", "failed_at", "revise_by", "revised_at", "flag", "note")


class FailureFilter(django_filters.FilterSet):
    q = SearchFilter(["contract__code", "note"])


class FailureList(ListPage):
    title = _("Generator failures")
    lead = _("The party must revise its notification within an hour of the start of the failure's half-hour.")
    empty_text = _("No failure is on record. Record one when a party reports it.")
    export_name = "generator-failures"
    table_class = FailureTable
    filterset_class = FailureFilter
    buttons = ((_("Record a failure"), "admin:contracts_generatorfailure_add"),)

    def rows(self) -> QuerySet[GeneratorFailure]:
        return GeneratorFailure.objects.select_related("contract").order_by("-failed_at")


@allow()
def party_suggestions(request: HttpRequest) -> JsonResponse:
    found = Party.objects.filter(containing(_typed(request), ["code", "name", "kana"]))
    return JsonResponse(list(found.values_list("code", "name")[:MOST_SUGGESTED]), safe=False)


@allow()
def contract_suggestions(request: HttpRequest) -> JsonResponse:
    found = Contract.objects.filter(containing(_typed(request), ["code", "party__name"]))
    return JsonResponse(list(found.values_list("code", "party__name")[:MOST_SUGGESTED]), safe=False)


def _typed(request: HttpRequest) -> str:
    return request.GET.get("q", "").replace("\0", "")
