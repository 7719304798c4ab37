"""What if: past months under other rates or fuel prices. Nothing is saved but the job's own result."""

from collections.abc import Collection, Mapping
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

import msgspec
from django.utils.translation import gettext_lazy as _

from backoffice.bulk import batched
from backoffice.jobs import JobKind, Step
from contracts.models import Contract
from tariffs.book import RateBook
from tariffs.models import FuelPrice
from tariffs.periods import add_months

# The longest that a version may set between a fuel window and its use, and a period beyond that.
FUEL_REACH_MONTHS = 27


class Scenario(msgspec.Struct, omit_defaults=True):
    schedule_id: int
    # For every day of the months. What is left out stays as it was on each day.
    figures: dict[str, str] = {}
    # Crude oil, LNG and coal.
    fuel_prices: tuple[Decimal, Decimal, Decimal] | None = None


class Comparison(NamedTuple):
    contract_id: int
    contract: str
    party: str
    before: int
    after: int

    @property
    def difference(self) -> int:
        return self.after - self.before

    @property
    def percent(self) -> Decimal | None:
        return round(Decimal(self.difference) * 100 / self.before, 1) if self.before else None


def simulate(scenario: Scenario, month: date, contract_ids: Collection[int]) -> dict[str, Any]:
    """Totals by contract, before and after. A charge that is blocked either way is counted and left out of both."""
    from billing.charging.calculation import Calculator

    book = RateBook()
    for version in book.versions(scenario.schedule_id):
        version.figures = version.figures | scenario.figures
    if scenario.fuel_prices:
        crude, lng, coal = scenario.fuel_prices
        for back in range(FUEL_REACH_MONTHS):
            book.set_fuel_price(FuelPrice(window_start=add_months(month, -back), crude=crude, lng=lng, coal=coal))
    rows, blocked = [], 0
    for actual, supposed in zip(
        Calculator(contract_ids).month(month), Calculator(contract_ids, book).month(month), strict=True
    ):
        if actual.schedule.pk != scenario.schedule_id:
            continue
        if actual.outcome and supposed.outcome:
            rows.append(
                [actual.dossier.contract.pk, str(month), actual.outcome.amounts.total, supposed.outcome.amounts.total]
            )
        else:
            blocked += 1
    return {"rows": rows, "blocked": blocked}


def comparisons(result: Mapping[str, Any]) -> list[Comparison]:
    """The largest differences first."""
    found = (
        Comparison(pk, code, party, *result["contracts"][str(pk)])
        for pk, code, party in Contract.objects.values_list("pk", "code", "party__name")
        if str(pk) in result["contracts"]
    )
    return sorted(found, key=lambda row: (-abs(row.difference), row.contract))


class WhatIf(JobKind):
    """Arguments: `months`, as ISO dates, and the `scenario`."""

    key = "what-if"
    label = _("What if")
    parallel = True
    result_template = "billing/jobs/what_if.html"

    def plan(self) -> list[Step]:
        attached = Contract.objects.filter(schedules=self.job.arguments["scenario"]["schedule_id"])
        batches = list(batched(attached.values_list("pk", flat=True), 500))
        return [
            Step({"month": month, "contract_ids": batch}, len(batch))
            for month in self.job.arguments["months"]
            for batch in batches
        ]

    def run(self, **step: Any) -> dict[str, Any]:
        scenario = msgspec.convert(self.job.arguments["scenario"], Scenario)
        return simulate(scenario, date.fromisoformat(step["month"]), step["contract_ids"])

    def finish(self, results: list[dict[str, Any]]) -> dict[str, Any]:
        sums: dict[str, dict[str, list[int]]] = {"contracts": {}, "months": {}}
        for contract_id, month, before, after in (row for result in results for row in result["rows"]):
            for totals in (
                sums["contracts"].setdefault(str(contract_id), [0, 0]),
                sums["months"].setdefault(month, [0, 0]),
            ):
                totals[0] += before
                totals[1] += after
        return {**sums, "blocked": sum(result["blocked"] for result in results)}
