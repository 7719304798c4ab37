"""振替供給補給電力要綱: the party pays for what it notified and did not deliver."""

from collections.abc import Mapping, Sequence
from datetime import date
from functools import lru_cache

import numpy as np

from tariffs.periods import SLOTS_PER_DAY, Period
from tariffs.rating import energy
from tariffs.rating.energy import YEN_PER_KWH, at_points, band_kwh, figure, priced
from tariffs.rating.facts import Facts, Need, PenaltyTerms, Stretch, Version
from tariffs.rating.fuel import FUEL_CLAUSE, FUEL_FIGURES, FUEL_LABEL, fuel_unit
from tariffs.rating.kind import Figure, HalfHourlyKind
from tariffs.rating.results import Column, Line, Step
from tariffs.rating.results import gettext_noop as _
from tariffs.rating.slots import Mask, Readings, Slots, summed, whole_kwh

AGREED = Need("contract", "", "agreed", optional=True)
SHORTFALL = Column("shortfall", _("Shortfall"))
# Each part of the shortfall is priced by the figure `rate_<name>`.
PARTS = (
    (Column("within", _("Within the band")), "3(2)ハ"),
    (Column("summer", _("Beyond the band, daytime, summer")), "3(3)ロ(イ)"),
    (Column("daytime", _("Beyond the band, daytime, other seasons")), "3(3)ロ(イ)"),
    (Column("night", _("Beyond the band, night")), "3(3)ロ(ロ)"),
)
CALENDAR_FIGURES = (
    Figure("summer_from", _("First day of summer"), shape="month-day", assumed=True),
    Figure("summer_to", _("Last day of summer"), shape="month-day", assumed=True),
    Figure("daytime_from", _("First daytime slot"), shape="integer", least=1, most=48, assumed=True),
    Figure("daytime_to", _("Last daytime slot"), shape="integer", least=1, most=48, assumed=True),
)


class BackupSupply(HalfHourlyKind):
    label = _("Backup supply")
    contract_types = ("transfer",)
    figures = (
        *(Figure(f"rate_{column.name}", column.label, YEN_PER_KWH) for column, _clause in PARTS),
        energy.BAND_FIGURE,
        *CALENDAR_FIGURES,
        *FUEL_FIGURES,
        Figure("penalty_multiple", _("Penalty, as a multiple of the evaded amount"), shape="integer", most=100),
        Figure("penalty_months", _("Longest penalty period, if unknown"), _("months"), shape="integer", most=120),
    )
    uses = frozenset({"points", "night_days", "fuel"})
    columns = (
        *energy.NOTIFIED_COLUMNS,
        *energy.METERED_COLUMNS,
        SHORTFALL,
        energy.BAND_COLUMN,
        *(column for column, _clause in PARTS),
    )
    headline = "shortfall"
    prices_imbalance = True

    def required_terms(self, contract_type: str) -> tuple[tuple[str, ...], ...]:
        return (("contract_kw",),)

    def check_figures(self, figures: Mapping[str, str]) -> list[str]:
        messages = []
        if int(figures["daytime_from"]) > int(figures["daytime_to"]):
            messages.append(_("The last daytime slot comes before the first."))
        if figures["summer_from"] > figures["summer_to"]:
            messages.append(_("The last day of summer comes before the first."))
        return messages

    def penalty_terms(self, version: Version) -> PenaltyTerms:
        return PenaltyTerms(int(version["penalty_multiple"]), int(version["penalty_months"]))

    def needs(self, facts: Facts, stretch: Stretch) -> Sequence[Need]:
        return [*at_points(facts, "meter", "notified"), *at_points(facts, "meter", "metered"), AGREED]

    def work(self, facts: Facts, stretch: Stretch, readings: Readings) -> dict[str, Slots]:
        size = stretch.period.slots
        notified_wh = summed(readings, at_points(facts, "meter", "notified"), size)
        # 要綱 1(1): energy fixed by agreement counts as metered.
        metered_wh = summed(readings, [*at_points(facts, "meter", "metered"), AGREED], size)
        notified, metered = whole_kwh(notified_wh), whole_kwh(metered_wh)
        shortfall = np.maximum(notified - metered, 0)
        band = np.full(size, band_kwh(stretch))
        within = np.minimum(shortfall, band)
        beyond = shortfall - within
        calendar = (stretch.version.figures[item.name] for item in CALENDAR_FIGURES)
        summer, daytime, night = _time_bands(stretch.period, facts.night_days, *calendar)
        return {
            "notified_wh": notified_wh,
            "notified": notified,
            "metered_wh": metered_wh,
            "metered": metered,
            "shortfall": shortfall,
            "band": band,
            "within": within,
            "summer": beyond * summer,
            "daytime": beyond * daytime,
            "night": beyond * night,
        }

    def lines(self, facts: Facts, working: Sequence[Mapping[str, Slots]]) -> list[Line]:
        lines = []
        for column, clause in PARTS:
            lines += priced(facts, working, column.name, column.label, clause, figure(f"rate_{column.name}"))
        return lines + priced(facts, working, "shortfall", FUEL_LABEL, FUEL_CLAUSE, fuel_unit)

    def explain(self, facts: Facts, stretch: Stretch, slot: Mapping[str, int]) -> list[Step]:
        steps = [
            energy.rounding_step(energy.NOTIFIED_COLUMNS[1], slot, "3(1)"),
            energy.rounding_step(energy.METERED_COLUMNS[1], slot, "3(1)"),
            Step(
                SHORTFALL.label,
                f"max(0, {slot['notified']:,} − {slot['metered']:,}) = {slot['shortfall']:,} kWh",
                "3(1)",
            ),
            energy.band_step(stretch, "3(2)ロ"),
        ]
        for column, clause in PARTS:
            if kwh := slot[column.name]:
                steps.append(energy.cost_step(column.label, kwh, stretch.version[f"rate_{column.name}"], clause))
        if slot["shortfall"]:
            steps.append(energy.cost_step(FUEL_LABEL, slot["shortfall"], fuel_unit(stretch), FUEL_CLAUSE))
        return steps


@lru_cache(maxsize=256)
def _time_bands(
    period: Period, night_days: tuple[date, ...], summer_from: str, summer_to: str, first_slot: str, last_slot: str
) -> tuple[Mask, Mask, Mask]:
    """Which half-hours are summer daytime, other daytime, and night."""
    slots = np.arange(1, SLOTS_PER_DAY + 1)
    hours = (slots >= int(first_slot)) & (slots <= int(last_slot))
    days = list(period.each_day())
    is_daytime = np.outer([day not in night_days for day in days], hours).ravel()
    is_summer = np.repeat([summer_from <= f"{day:%m-%d}" <= summer_to for day in days], SLOTS_PER_DAY)
    return is_daytime & is_summer, is_daytime & ~is_summer, ~is_daytime


KIND = BackupSupply()
