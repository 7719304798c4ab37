"""燃料費調整: the 別表 of backup supply and of surplus purchase."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache

from tariffs.periods import add_months
from tariffs.rating.exact import half_up
from tariffs.rating.facts import FuelPrices, Stretch, Version
from tariffs.rating.kind import Figure
from tariffs.rating.results import gettext_noop as _

FUEL_LABEL = _("Fuel adjustment")
FUEL_CLAUSE = "別表1(4)"
WINDOW_MONTHS = 3
FUEL_FIGURES = (
    Figure("fuel_alpha", _("Crude oil coefficient α"), decimals=4, most=10),
    Figure("fuel_beta", _("LNG coefficient β"), decimals=4, most=10),
    Figure("fuel_gamma", _("Coal coefficient γ"), decimals=4, most=10),
    Figure("fuel_base_price", _("Base fuel price"), _("yen/kl"), shape="integer"),
    Figure("fuel_base_unit", _("Base unit"), _("yen/kWh"), most=100),
    Figure("fuel_addition", _("Transitional addition"), _("yen/kWh"), decimals=2, least=-100, most=100),
    Figure("fuel_lag_months", _("From the window's first month to its use"), _("months"), shape="integer", most=24),
)


@dataclass(frozen=True)
class FuelAdjustment:
    """The unit and each figure on the way to it."""

    crude: int
    lng: int
    coal: int
    unrounded_average: Decimal
    average: int
    base_adjustment: Decimal
    addition: Decimal

    @property
    def unit(self) -> Decimal:
        # 附則2(2)ロ(ロ): cases a to d all come to this signed sum.
        return self.base_adjustment + self.addition


def window_for(month: date, version: Version) -> date:
    """The first month of the window whose prices apply in `month`."""
    return add_months(month, -lag_of(version))


def lag_of(version: Version) -> int:
    return int(version["fuel_lag_months"])


def fuel_adjustment(prices: FuelPrices, version: Version) -> FuelAdjustment:
    names = ("fuel_alpha", "fuel_beta", "fuel_gamma", "fuel_base_price", "fuel_base_unit", "fuel_addition")
    return _adjustment(prices, *(version.figures[name] for name in names))


def fuel_unit(stretch: Stretch) -> Decimal:
    assert stretch.fuel is not None
    return fuel_adjustment(stretch.fuel, stretch.version).unit


@lru_cache(maxsize=1024)
def _adjustment(prices: FuelPrices, *figures: str) -> FuelAdjustment:
    alpha, beta, gamma, base_price, base_unit, addition = map(Decimal, figures)
    crude, lng, coal = half_up(prices.crude), half_up(prices.lng), half_up(prices.coal)
    unrounded = crude * alpha + lng * beta + coal * gamma
    # 別表1(1): in one step, so 49.5 over a hundred rounds down.
    average = half_up(Fraction(unrounded) / 100) * 100
    base_sen = half_up(Fraction((average - base_price) * base_unit) / 1000 * 100)
    return FuelAdjustment(crude, lng, coal, unrounded, average, Decimal(base_sen).scaleb(-2), addition)
