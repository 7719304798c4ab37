"""Parts that the energy tariffs share: points, the band, and pricing a column's sum."""

from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal
from functools import lru_cache

from tariffs.rating.exact import half_up, percent, truncated_sen
from tariffs.rating.facts import Facts, Need, Stretch
from tariffs.rating.kind import Figure
from tariffs.rating.results import Column, Line, Step
from tariffs.rating.results import gettext_noop as _
from tariffs.rating.slots import Slots, thousandths

YEN_PER_KWH = _("yen/kWh")
BAND_FIGURE = Figure("band_percent", _("Band, as a share of contract kW"), "%", most=100)
NOTIFIED_COLUMNS = (Column("notified_wh", _("Notified, as read"), decimals=3), Column("notified", _("Notified")))
METERED_COLUMNS = (Column("metered_wh", _("Metered, as read"), decimals=3), Column("metered", _("Metered")))
BAND_COLUMN = Column("band", _("Band"))


def at_points(facts: Facts, point_kind: str, series: str) -> list[Need]:
    """A contract that declares no points has one, with an empty code: its meter and its demand point."""
    if not facts.points:
        return [] if point_kind == "interconnection" else [Need("contract", "", series)]
    return [Need("contract", point.code, series) for point in facts.points if point.kind == point_kind]


def band_kwh(stretch: Stretch) -> int:
    if stretch.terms.band_kwh is not None:
        return stretch.terms.band_kwh
    return _band_of(stretch.terms.contract_kw, stretch.version["band_percent"])


@lru_cache(maxsize=4096)
def _band_of(contract_kw: Decimal, band_percent: Decimal) -> int:
    return half_up(percent(contract_kw * band_percent) / 2)


def band_step(stretch: Stretch, clause: str) -> Step:
    if stretch.terms.band_kwh is not None:
        return Step(_("Band, as the contract states it"), f"{stretch.terms.band_kwh:,} kWh", clause)
    share = f"{stretch.terms.contract_kw:,f} kW × {stretch.version['band_percent']:f}% ÷ 2"
    return Step(BAND_COLUMN.label, f"{share} → {band_kwh(stretch):,} kWh", clause)


def rounding_step(column: Column, slot: Mapping[str, int], clause: str = "") -> Step:
    return Step(column.label, f"{thousandths(slot[f'{column.name}_wh'])} → {slot[column.name]:,} kWh", clause)


def cost_step(label: str, kwh: int, rate: Decimal, clause: str) -> Step:
    return Step(label, f"{kwh:,} kWh × {rate:,f} = ¥{kwh * rate:,f}", clause)


def priced(
    facts: Facts,
    working: Sequence[Mapping[str, Slots]],
    column: str,
    label: str,
    clause: str,
    rate_of: Callable[[Stretch], Decimal | None] = lambda stretch: None,
) -> list[Line]:
    """One line for each run of stretches that share a rate. Without a rate the quantity is shown and not billed."""
    runs: list[tuple[Decimal | None, list[int]]] = []
    for index, stretch in enumerate(facts.stretches):
        rate = rate_of(stretch)
        if runs and runs[-1][0] == rate:
            runs[-1][1].append(index)
        else:
            runs.append((rate, [index]))
    lines = []
    for rate, indexes in runs:
        if kwh := sum(int(working[index][column].sum()) for index in indexes):
            lines.append(
                Line(
                    label,
                    amount_sen=None if rate is None else truncated_sen(kwh, rate),
                    quantity=Decimal(kwh),
                    unit="kWh",
                    rate=rate,
                    first_day=facts.stretches[indexes[0]].period.start,
                    last_day=facts.stretches[indexes[-1]].period.last_day,
                    clause=clause,
                    column=column,
                    stretches=tuple(indexes),
                )
            )
    return lines


def figure(name: str) -> Callable[[Stretch], Decimal]:
    return lambda stretch: stretch.version[name]
