"""託送購入要綱: the operator buys surplus energy, up to the band."""

from collections.abc import Mapping, Sequence
from fractions import Fraction

import numpy as np
from msgspec.structs import replace

from tariffs.rating import energy
from tariffs.rating.energy import YEN_PER_KWH, at_points, band_kwh, figure, priced
from tariffs.rating.exact import percent
from tariffs.rating.facts import AgreedEnergy, Facts, Need, Stretch
from tariffs.rating.fuel import FUEL_CLAUSE, FUEL_FIGURES, FUEL_LABEL, fuel_unit
from tariffs.rating.kind import Figure, HalfHourlyKind
from tariffs.rating.results import Column, Line, Rating, Step
from tariffs.rating.results import gettext_noop as _
from tariffs.rating.slots import Readings, Slots, covered, has_gaps, summed, thousandths, whole_kwh

RECEIVED = Column("received", _("Received energy"))
NEEDED = Column("needed", _("Needed energy"))
SURPLUS = Column("surplus", _("Surplus"))
DISPATCHED = Column("dispatched", _("Under a dispatch order"), unit="")
BOUGHT = Column("bought", _("Bought energy"))
FREE = Column("free", _("Surplus taken free"))
AGREED_LABEL = _("Bought energy, as agreed")


class SurplusPurchase(HalfHourlyKind):
    label = _("Surplus purchase")
    contract_types = ("transfer", "connection")
    directions = ("out",)
    figures = (Figure("rate", _("Purchase rate"), YEN_PER_KWH), energy.BAND_FIGURE, *FUEL_FIGURES)
    uses = frozenset({"points", "dispatch_orders", "agreed_energy", "fuel"})
    columns = (
        *energy.NOTIFIED_COLUMNS,
        *energy.METERED_COLUMNS,
        Column("received_wh", _("Received energy, as read"), decimals=3),
        RECEIVED,
        Column("demand_wh", _("Demand, as read"), decimals=3),
        NEEDED,
        SURPLUS,
        energy.BAND_COLUMN,
        DISPATCHED,
        BOUGHT,
        FREE,
    )
    headline = "bought"
    prices_imbalance = True

    def follows_reading_days(self, contract_type: str) -> bool:
        # 要綱 9(1)
        return contract_type == "connection"

    def required_terms(self, contract_type: str) -> tuple[tuple[str, ...], ...]:
        if contract_type == "connection":
            return (("contract_kw", "band_kwh"), ("loss_rate",))
        return (("contract_kw",),)

    def needs(self, facts: Facts, stretch: Stretch) -> Sequence[Need]:
        if facts.contract_type == "connection":
            return [*_received(facts), *at_points(facts, "demand", "demand")]
        return [*at_points(facts, "meter", "notified"), *at_points(facts, "meter", "metered")]

    def can_do_without_readings(self, facts: Facts) -> bool:
        # 要綱 11: a failed meter is the usual reason to agree the energy.
        return facts.agreed_energy is not None

    def lacks(self, facts: Facts) -> list[str]:
        if facts.contract_type != "connection":
            return []
        messages = []
        if not _received(facts):
            messages.append(_("The contract has no meter or interconnection point."))
        if not at_points(facts, "demand", "demand"):
            messages.append(_("The contract has no demand point."))
        return messages

    def work(self, facts: Facts, stretch: Stretch, readings: Readings) -> dict[str, Slots]:
        work = _connection if facts.contract_type == "connection" else _transfer
        columns = work(facts, stretch, readings, np.full(stretch.period.slots, band_kwh(stretch)))
        return columns | {"free": columns["surplus"] - columns["bought"]}

    def lines(self, facts: Facts, working: Sequence[Mapping[str, Slots]]) -> list[Line]:
        return [*_bought_lines(facts, working, BOUGHT.label), *priced(facts, working, "free", FREE.label, "8(2)")]

    def rate(self, facts: Facts, readings: Sequence[Readings]) -> Rating:
        if facts.agreed_energy and has_gaps(readings):
            return Rating(_agreed_lines(facts, facts.agreed_energy, None))
        measured = super().rate(facts, readings)
        if facts.agreed_energy is None or not facts.stretches:
            return measured
        return Rating(_agreed_lines(facts, facts.agreed_energy, measured), measured.working, measured.lines)

    def explain(self, facts: Facts, stretch: Stretch, slot: Mapping[str, int]) -> list[Step]:
        bought = Step(BOUGHT.label, f"min({slot['surplus']:,}, {slot['band']:,}) = {slot['bought']:,} kWh", "11")
        if facts.contract_type == "connection":
            demand = f"{thousandths(slot['demand_wh'])} ÷ (1 − {stretch.terms.loss_rate:f}%)"
            steps = [
                energy.rounding_step(RECEIVED, slot, "3(3)イ"),
                Step(NEEDED.label, f"{demand} → {slot['needed']:,} kWh", "3(3)イ"),
            ]
            difference = f"{slot['received']:,} − {slot['needed']:,}"
            if slot["dispatched"]:
                bought = Step(
                    _("All the surplus is bought under a dispatch order"), f"{slot['bought']:,} kWh", "11(1)ロ"
                )
        else:
            steps = [
                energy.rounding_step(energy.METERED_COLUMNS[1], slot, "3(3)ロ"),
                energy.rounding_step(energy.NOTIFIED_COLUMNS[1], slot, "3(3)ロ"),
            ]
            difference = f"{slot['metered']:,} − {slot['notified']:,}"
            if not slot["notified"]:
                bought = Step(_("Nothing is bought when nothing was notified"), "0 kWh", "11(2)ロ")
        return [
            *steps,
            Step(SURPLUS.label, f"max(0, {difference}) = {slot['surplus']:,} kWh", "3(3)"),
            energy.band_step(stretch, "11"),
            bought,
            energy.cost_step(_("Purchase price"), slot["bought"], stretch.version["rate"], "8(1)"),
            energy.cost_step(FUEL_LABEL, slot["bought"], fuel_unit(stretch), FUEL_CLAUSE),
        ]


def _received(facts: Facts) -> list[Need]:
    # 要綱 3(3)イ: at an interconnection, what was notified stands for what was received.
    return [*at_points(facts, "meter", "metered"), *at_points(facts, "interconnection", "notified")]


def _transfer(facts: Facts, stretch: Stretch, readings: Readings, band: Slots) -> dict[str, Slots]:
    notified_wh = summed(readings, at_points(facts, "meter", "notified"), band.size)
    metered_wh = summed(readings, at_points(facts, "meter", "metered"), band.size)
    notified, metered = whole_kwh(notified_wh), whole_kwh(metered_wh)
    surplus = np.maximum(metered - notified, 0)
    return {
        "notified_wh": notified_wh,
        "notified": notified,
        "metered_wh": metered_wh,
        "metered": metered,
        "surplus": surplus,
        "band": band,
        # 要綱 11(2)ロ: nothing is bought when nothing was notified.
        "bought": np.minimum(surplus, band) * (notified > 0),
    }


def _connection(facts: Facts, stretch: Stretch, readings: Readings, band: Slots) -> dict[str, Slots]:
    assert stretch.terms.loss_rate is not None
    received_wh = summed(readings, _received(facts), band.size)
    demand_wh = summed(readings, at_points(facts, "demand", "demand"), band.size)
    received, needed = whole_kwh(received_wh), whole_kwh(demand_wh, 1 / (1 - percent(stretch.terms.loss_rate)))
    surplus = np.maximum(received - needed, 0)
    dispatched = covered(stretch.period, facts.dispatch_orders)
    return {
        "received_wh": received_wh,
        "received": received,
        "demand_wh": demand_wh,
        "needed": needed,
        "surplus": surplus,
        "band": band,
        "dispatched": dispatched.astype(np.int64),
        # 要綱 11(1)ロ: surplus caused by a dispatch order is bought whole.
        "bought": np.where(dispatched, surplus, np.minimum(surplus, band)),
    }


def _bought_lines(facts: Facts, working: Sequence[Mapping[str, Slots]], label: str) -> list[Line]:
    return [
        *priced(facts, working, "bought", label, "8(1)", figure("rate")),
        *priced(facts, working, "bought", FUEL_LABEL, FUEL_CLAUSE, fuel_unit),
    ]


def _agreed_lines(facts: Facts, agreed: AgreedEnergy, measured: Rating | None) -> list[Line]:
    """要綱 11: the agreed energy is spread over the stretches like the measured energy, or else by their days."""
    weights = [int(columns["bought"].sum()) for columns in measured.working] if measured else []
    if not any(weights):
        weights = [stretch.period.days for stretch in facts.stretches]
    shares = [{"bought": np.array([kwh])} for kwh in _apportioned(agreed.kwh, weights)]
    lines = [
        replace(line, column="", note=agreed.reason if line.label == AGREED_LABEL else "")
        for line in _bought_lines(facts, shares, AGREED_LABEL)
    ]
    if measured:
        lines += priced(facts, measured.working, "bought", _("Bought energy, as measured"), "11")
    return lines


def _apportioned(whole: int, weights: Sequence[int]) -> list[int]:
    """Whole shares that add up exactly, by largest remainder."""
    exact = [Fraction(whole * weight, sum(weights)) for weight in weights]
    shares = [int(share) for share in exact]
    for index in sorted(range(len(exact)), key=lambda index: shares[index] - exact[index])[: whole - sum(shares)]:
        shares[index] += 1
    return shares


KIND = SurplusPurchase()
