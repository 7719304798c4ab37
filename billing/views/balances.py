"""Balances, ageing and late interest."""

from datetime import date
from functools import cached_property
from operator import itemgetter
from typing import Any

import django_filters
import django_tables2 as tables
from django.db.models import F, Q, QuerySet, Value
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from backoffice import figures
from backoffice.access import Rule, SignedInRequest
from backoffice.clock import today
from backoffice.errors import Refused
from backoffice.filters import ChoiceFilter, DayFilter, MonthFilter, SearchFilter, TickFilter, containing
from backoffice.jobs import start_job
from backoffice.lists import ListPage, MonthColumn, StatusColumn, Table, YenColumn
from backoffice.pages import asked
from backoffice.roles import STAFF
from backoffice.tables.cells import parse_date
from billing.accounting.receivables import ageing_entries, booked_ageing, party_balances
from billing.models import Obligation, heavy_fields
from billing.settlement.balances import age_sums, balances_on, interest_by, open_on
from billing.views.columns import NOWRAP, total_summary
from contracts.models import Party
from tariffs.filters import ScheduleFilter
from tariffs.models import Direction


def obligation_status(obligation: Any, as_of: date | None = None) -> tuple[str, StrOrPromise]:
    owed = getattr(obligation, "owed_then", obligation.outstanding)
    if not obligation.total:
        return "quiet", _("Cancelled")
    if not owed:
        return "good", _("Settled, with a write-off") if obligation.written_off else _("Settled in full")
    if obligation.due_on < (as_of or today()):
        return "bad", _("Overdue")
    return "wait", _("Part paid") if owed < obligation.total else _("Unpaid")


def _day_asked(request: HttpRequest) -> date:
    try:
        return asked(request, "as_of", parse_date, today())
    except Refused:
        # The filter's own field says what is wrong.
        return today()


class ObligationTable(Table):
    document = tables.Column(_("No."), linkify=True, order_by="pk", attrs=NOWRAP)
    kind = tables.Column(_("Document"), accessor="document__title", order_by="document__kind", attrs=NOWRAP)
    party = tables.Column(_("Party"), accessor="party__name", linkify=lambda record: record.party.get_absolute_url())
    contract = tables.Column(
        _("Contract"), accessor="document__contract", order_by="document__contract__code", attrs=NOWRAP
    )
    month = MonthColumn(_("Month"), attrs=NOWRAP)
    due_on = tables.DateColumn(verbose_name=_("Due date"))
    total = YenColumn(_("Total"))


class BalanceTable(ObligationTable):
    paid_then = YenColumn(_("Paid"))
    owed_then = YenColumn(_("Outstanding"))
    interest = YenColumn(_("Late interest"), empty_values=(), orderable=False)
    state = StatusColumn(lambda row: obligation_status(row, row.as_of), orderable=False)

    def render_interest(self, record: Any) -> str:
        return figures.yen(self.value_interest(record))

    def value_interest(self, record: Any) -> int:
        return interest_by(record, record.as_of)


class AsOfFilter(django_filters.FilterSet):
    as_of = DayFilter(label=_("As of"), method=lambda rows, _name, _day: rows)
    q = SearchFilter(["party__code", "party__name", "document__contract__code"], label=_("Party or contract"))


class BalanceFilter(AsOfFilter):
    # The view applies it, because it has a default.
    state = ChoiceFilter(
        label=_("Status"),
        empty_label=_("Unpaid"),
        choices=[("overdue", _("Overdue")), ("paid", _("Paid in part or in full")), ("all", _("All"))],
        method=lambda rows, _name, _state: rows,
    )
    direction = ChoiceFilter(label=_("Who pays"), choices=Direction.choices)
    month = MonthFilter(label=_("Month"))
    schedule = ScheduleFilter()


def _with_names(rows: QuerySet[Any]) -> QuerySet[Any]:
    return rows.select_related("party", "document__contract").defer(*heavy_fields("document__"))


class BalanceList(ListPage):
    title = _("Balances")
    lead = _("Each obligation as it stood on a day. Interest is all that had accrued by then, billed or not.")
    empty_text = _("Nothing is unpaid.")
    export_name = "balances"
    table_class = BalanceTable
    filterset_class = BalanceFilter

    def rows(self) -> QuerySet[Any]:
        as_of, state = _day_asked(self.request), self.request.GET.get("state", "")
        rows = balances_on(as_of) if state in ("paid", "all") else open_on(as_of)
        rows = rows.filter({"overdue": Q(due_on__lt=as_of), "paid": Q(paid_then__gt=0)}.get(state, Q()))
        return _with_names(rows).annotate(as_of=Value(as_of)).prefetch_related("allocations").order_by("due_on", "pk")

    def context(self, rows: QuerySet[Any]) -> dict[str, Any]:
        return total_summary(rows, "owed_then")


AGES = (_("Not yet due"), _("1–30 days"), _("31–60 days"), _("61–90 days"), _("Over 90 days"))


class AgeingTable(Table):
    party__code = tables.Column(_("Party code"), linkify=lambda record: reverse("party", args=[record["party"]]))
    party__name = tables.Column(_("Party"))
    age_0, age_1, age_2, age_3, age_4 = (YenColumn(label) for label in AGES)
    owed = YenColumn(_("Total"))
    advance = YenColumn(_("Left over"))
    balance = YenColumn(_("Balance"))
    interest = YenColumn(_("Unpaid interest notes"))


class AgeingFilter(AsOfFilter):
    direction = ChoiceFilter(label=_("Ledger"), empty_label=_("Receivables"), choices=[("out", _("Payables"))])
    view = ChoiceFilter(
        label=_("Dates"),
        empty_label=_("As booked"),
        choices=[("counted", _("By the days that events count"))],
        method=lambda rows, _name, _view: rows,
    )


class AgeingList(ListPage):
    title = _("Ageing")
    lead = _("What was unpaid on a day, by how long past due. As booked, it equals the journal and a close fixes it.")
    empty_text = _("Nothing is unpaid.")
    export_name = "ageing"
    table_class = AgeingTable
    filterset_class = AgeingFilter
    template_name = "billing/ageing.html"

    @cached_property
    def is_as_booked(self) -> bool:
        return self.request.GET.get("view") != "counted"

    def hidden_columns(self) -> tuple[str, ...]:
        return () if self.is_as_booked else ("advance", "balance", "interest")

    def rows(self) -> QuerySet[Any]:
        as_of = _day_asked(self.request)
        rows = ageing_entries(as_of) if self.is_as_booked else open_on(as_of)
        return rows.filter(direction=self.request.GET.get("direction") or "in")

    def filtered(self) -> tuple[Any, Any]:
        (filterset, rows), as_of = super().filtered(), _day_asked(self.request)
        if not filterset.is_valid():
            return filterset, []
        if self.is_as_booked:
            by_party = self._with_advances(booked_ageing(rows, as_of), as_of)
        else:
            by_party = list(rows.values("party").annotate(**age_sums(as_of)).order_by())
        names = {
            pk: {"party__code": code, "party__name": name}
            for pk, code, name in Party.objects.values_list("pk", "code", "name")
        }
        return filterset, sorted((row | names[row["party"]] for row in by_party), key=itemgetter("party__code"))

    def _with_advances(self, rows: list[dict[str, Any]], as_of: date) -> list[dict[str, Any]]:
        """A party with only money left over has a row too, so that the balances add up to the journal's."""
        advances = party_balances(self.request.GET.get("direction") or "in", ["advance_received"], as_of)
        searched = Party.objects.filter(containing(self.request.GET.get("q", ""), ["code", "name"]))
        only_advance = (set(searched.values_list("pk", flat=True)) & set(+advances + -advances)) - {
            row["party"] for row in rows
        }
        nothing = dict.fromkeys([*(f"age_{at}" for at in range(len(AGES))), "owed", "interest"], 0)
        return [
            row | {"advance": -advances[row["party"]], "balance": row["owed"] + advances[row["party"]]}
            for row in (*rows, *({"party": pk} | nothing for pk in only_advance))
        ]

    def context(self, rows: list[dict[str, Any]]) -> dict[str, Any]:
        ages = [(label, sum(row[f"age_{at}"] for row in rows)) for at, label in enumerate(AGES)]
        return {"ages": ages, "owed": sum(total for _label, total in ages)}


class InterestTable(ObligationTable):
    outstanding = YenColumn(_("Outstanding"))
    accrued = YenColumn(_("Interest accrued"))
    billed = YenColumn(_("Interest billed"))
    waived = YenColumn(_("Interest waived"))
    accrued_through = tables.DateColumn(verbose_name=_("Accrued through"))

    class Meta:
        exclude = ("kind", "total")


class InterestFilter(django_filters.FilterSet):
    q = SearchFilter(["party__code", "party__name", "document__contract__code"], label=_("Party or contract"))
    direction = ChoiceFilter(label=_("Who pays"), choices=Direction.choices)
    unbilled = TickFilter(~Q(accrued=F("billed") + F("waived")), label=_("Not yet billed"))


class InterestList(ListPage):
    access_rule = Rule(change=STAFF)
    title = _("Late interest")
    lead = _("It accrues daily, and becomes a draft once the invoice is paid. Open an invoice to bill or waive it.")
    empty_text = _("No late interest has accrued.")
    export_name = "interest"
    table_class = InterestTable
    filterset_class = InterestFilter
    template_name = "billing/interest.html"

    def rows(self) -> QuerySet[Any]:
        return _with_names(Obligation.objects.filter(Q(accrued__gt=0) | Q(billed__gt=0))).order_by("-pk")

    def post(self, request: SignedInRequest) -> HttpResponse:
        day = str(today())
        return redirect(start_job("accrual", by=request.user, subject=day, as_of=day, today=day))
