"""Rates and the fuel calculation, written out for people."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from django.utils.translation import gettext as _

from backoffice import figures
from backoffice.figures import number, price
from tariffs.periods import add_months
from tariffs.rating.facts import FuelPrices, Version
from tariffs.rating.fuel import WINDOW_MONTHS, fuel_adjustment
from tariffs.rating.kind import Figure, Kind


class FuelWorking(NamedTuple):
    month: date
    window_start: date
    window_end: date
    unit: Decimal
    steps: list[tuple[str, str]]


def figure_label(figure: Figure) -> str:
    return f"{_(figure.label)} ({_(figure.unit)})" if figure.unit else _(figure.label)


def labelled_figures(kind: Kind, stated: Mapping[str, str]) -> list[tuple[str, str]]:
    return [(figure_label(figure), stated.get(figure.name, figures.MISSING)) for figure in kind.figures]


def fuel_working(month: date, prices: FuelPrices, version: Version) -> FuelWorking:
    """別表 1"""
    result = fuel_adjustment(prices, version)
    weighted = zip((result.crude, result.lng, result.coal), ("fuel_alpha", "fuel_beta", "fuel_gamma"), strict=True)
    average = " + ".join(f"{yen:,} × {version.figures[name]}" for yen, name in weighted)
    difference = (
        f"({result.average:,} − {number(version['fuel_base_price'])}) × {version.figures['fuel_base_unit']} ÷ 1,000"
    )
    steps = [
        (_("Crude oil (yen/kl)"), f"{result.crude:,}"),
        (_("LNG (yen/t)"), f"{result.lng:,}"),
        (_("Coal (yen/t)"), f"{result.coal:,}"),
        (_("Average fuel price (yen/kl)"), f"{average} = {number(result.unrounded_average)} → {result.average:,}"),
        (_("Fuel adjustment unit (yen/kWh)"), f"{difference} → {price(result.base_adjustment)}"),
    ]
    if result.addition:
        steps.append(
            (
                _("Transitional addition"),
                f"{price(result.base_adjustment)} + {price(result.addition)} = {price(result.unit)}",
            )
        )
    return FuelWorking(
        month, prices.window_start, add_months(prices.window_start, WINDOW_MONTHS - 1), result.unit, steps
    )
