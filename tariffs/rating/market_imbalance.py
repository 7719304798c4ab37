"""インバランス: the difference from the notification, at each half-hour's price in the contract's area.

A schedule that the party pays bills the shortage; one that the operator pays buys the surplus.
"""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from operator import mul

import numpy as np
from msgspec.structs import replace

from tariffs.rating import energy
from tariffs.rating.energy import at_points, priced
from tariffs.rating.exact import truncated_sen
from tariffs.rating.facts import Facts, Need, Stretch
from tariffs.rating.kind import HalfHourlyKind
from tariffs.rating.results import Column, Line, Step
from tariffs.rating.results import gettext_noop as _
from tariffs.rating.slots import Readings, Slots, summed, whole_kwh

IMBALANCE = Column("imbalance", _("Imbalance"))
LABELS = {"in": _("Shortage imbalance"), "out": _("Surplus imbalance")}
PRICE_SERIES = {"in": "shortage_price", "out": "surplus_price"}


class MarketImbalance(HalfHourlyKind):
    label = _("Market-priced imbalance")
    contract_types = ("transfer", "connection", "receiving")
    directions = ("in", "out")
    uses = frozenset({"points"})
    columns = (
        *energy.NOTIFIED_COLUMNS,
        *energy.METERED_COLUMNS,
        IMBALANCE,
        Column("price", _("Half-hourly price"), energy.YEN_PER_KWH, 3),
    )
    headline = "imbalance"
    prices_imbalance = True

    def required_terms(self, contract_type: str) -> tuple[tuple[str, ...], ...]:
        return (("area",),)

    def needs(self, facts: Facts, stretch: Stretch) -> Sequence[Need]:
        return [*at_points(facts, "meter", "notified"), *at_points(facts, "meter", "metered"), _prices(facts, stretch)]

    def lacks(self, facts: Facts) -> list[str]:
        return [] if at_points(facts, "meter", "metered") else [_("The contract has no meter point.")]

    def work(self, facts: Facts, stretch: Stretch, readings: Readings) -> dict[str, Slots]:
        notified_wh = summed(readings, at_points(facts, "meter", "notified"), stretch.period.slots)
        metered_wh = summed(readings, at_points(facts, "meter", "metered"), stretch.period.slots)
        notified, metered = whole_kwh(notified_wh), whole_kwh(metered_wh)
        return {
            "notified_wh": notified_wh,
            "notified": notified,
            "metered_wh": metered_wh,
            "metered": metered,
            "imbalance": np.maximum(notified - metered if facts.direction == "in" else metered - notified, 0),
            "price": readings[_prices(facts, stretch)],
        }

    def lines(self, facts: Facts, working: Sequence[Mapping[str, Slots]]) -> list[Line]:
        # Python's integers, because the sum of products can pass 64 bits.
        cost = sum(sum(map(mul, columns["imbalance"].tolist(), columns["price"].tolist())) for columns in working)
        return [
            replace(line, amount_sen=truncated_sen(cost, divisor=1000), price_column="price")
            for line in priced(facts, working, "imbalance", LABELS[facts.direction], "")
        ]

    def explain(self, facts: Facts, stretch: Stretch, slot: Mapping[str, int]) -> list[Step]:
        more, less = ("notified", "metered") if facts.direction == "in" else ("metered", "notified")
        return [
            energy.rounding_step(energy.NOTIFIED_COLUMNS[1], slot),
            energy.rounding_step(energy.METERED_COLUMNS[1], slot),
            Step(IMBALANCE.label, f"max(0, {slot[more]:,} − {slot[less]:,}) = {slot['imbalance']:,} kWh"),
            energy.cost_step(LABELS[facts.direction], slot["imbalance"], Decimal(slot["price"]) / 1000, ""),
        ]


def _prices(facts: Facts, stretch: Stretch) -> Need:
    return Need("area", stretch.terms.area or "", PRICE_SERIES[facts.direction])


KIND = MarketImbalance()
