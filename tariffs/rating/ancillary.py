"""アンシラリーサービス料金: a monthly charge on connected generating capacity."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

from tariffs.periods import Period
from tariffs.rating.exact import half_up, truncated_sen
from tariffs.rating.facts import Capacity, DepositTerms, Facts, Version
from tariffs.rating.kind import Figure, Kind
from tariffs.rating.results import Line, Rating
from tariffs.rating.results import gettext_noop as _
from tariffs.rating.slots import Readings

YEN_PER_KW = _("yen/kW a month")


@dataclass(frozen=True)
class Run:
    """Days in a row with the same monthly amount."""

    period: Period
    kw: int
    rate: Decimal
    agreed_because: str = ""


class Ancillary(Kind):
    label = _("Ancillary service")
    contract_types = ("transfer", "connection", "receiving", "retail")
    figures = (
        Figure("rate_high", _("High voltage"), YEN_PER_KW),
        Figure("rate_extra_high", _("Extra-high voltage"), YEN_PER_KW),
        Figure(
            "tolerance_days", _("Allowed difference from the base month's length"), _("days"), shape="integer", most=31
        ),
        Figure("deposit_months", _("Largest deposit, in monthly charges"), _("months"), shape="integer", most=24),
        Figure(
            "deposit_years", _("Longest that a deposit is held"), _("years"), shape="integer", most=20, assumed=True
        ),
    )
    uses = frozenset({"generators", "deductions", "agreed_capacities"})
    may_start_later = True
    arises_next_day = True

    def follows_reading_days(self, contract_type: str) -> bool:
        return True

    def required_terms(self, contract_type: str) -> tuple[tuple[str, ...], ...]:
        return (("voltage",),)

    def rate(self, facts: Facts, readings: Sequence[Readings]) -> Rating:
        lines = _lines(facts, facts.agreed_capacities)
        return Rating(lines, lines_before_agreement=_lines(facts, ()) if facts.agreed_capacities else None)

    def deposit_terms(self, version: Version) -> DepositTerms:
        return DepositTerms(int(version["deposit_months"]), int(version["deposit_years"]))

    def monthly_amount(self, facts: Facts) -> Decimal:
        return max((run.kw * run.rate for run in runs_of(facts, facts.agreed_capacities)), default=Decimal(0))

    def timeline(self, facts: Facts) -> list[tuple[str, list[Capacity]]]:
        billed = [Capacity("", run.period, Decimal(run.kw)) for run in runs_of(facts, facts.agreed_capacities)]
        return [
            *((_("Generator"), [capacity]) for capacity in facts.generators),
            *((_("Deduction"), [capacity]) for capacity in facts.deductions),
            *((_("Agreed figure"), [capacity]) for capacity in facts.agreed_capacities),
            (_("Billed capacity"), billed),
        ]


def divisor_of(facts: Facts) -> int:
    base_days = Period.of_month(facts.base_month).days
    # 28(1)ハ: a reading period far from its month's length is prorated on the calendar month.
    is_irregular = abs(facts.whole.days - base_days) > facts.stretches[0].version["tolerance_days"]
    return base_days if is_irregular else facts.whole.days


def runs_of(facts: Facts, agreed_capacities: Sequence[Capacity]) -> list[Run]:
    capacities = (*facts.generators, *facts.deductions, *agreed_capacities)
    changes = [day for capacity in capacities for day in (capacity.period.start, capacity.period.end)]
    runs: list[Run] = []
    for stretch in facts.stretches:
        rate = stretch.version["rate_high" if stretch.terms.voltage == "high" else "rate_extra_high"]
        for part in stretch.period.split_at(changes):
            agreed = next((capacity for capacity in agreed_capacities if part.start in capacity.period), None)
            # 25(2): the connected generators' rating, less the deductions.
            exact_kw = agreed.kw if agreed else _kw_in(part, facts.generators) - _kw_in(part, facts.deductions)
            run = Run(part, max(0, half_up(exact_kw)), rate, agreed.name if agreed else "")
            if runs and (last := runs[-1]).period.end == part.start and last.kw * last.rate == run.kw * run.rate:
                joined = Period(runs.pop().period.start, part.end)
                run = Run(joined, last.kw, last.rate, last.agreed_because or run.agreed_because)
            runs.append(run)
    return runs


def _kw_in(part: Period, capacities: Sequence[Capacity]) -> Decimal:
    return sum((capacity.kw for capacity in capacities if part.start in capacity.period), Decimal(0))


def _lines(facts: Facts, agreed_capacities: Sequence[Capacity]) -> list[Line]:
    lines = []
    for run in runs_of(facts, agreed_capacities):
        if run.kw:
            divisor = divisor_of(facts)
            lines.append(
                Line(
                    _("Ancillary service charge, on agreed capacity")
                    if run.agreed_because
                    else _("Ancillary service charge"),
                    amount_sen=truncated_sen(run.kw, run.rate, run.period.days, divisor=divisor),
                    quantity=Decimal(run.kw),
                    unit="kW",
                    rate=run.rate,
                    days=run.period.days,
                    divisor=divisor,
                    first_day=run.period.start,
                    last_day=run.period.last_day,
                    clause="25(1)" if run.period.days == divisor else "25(1), 28(2)",
                    note=run.agreed_because,
                )
            )
    return lines


KIND = Ancillary()
