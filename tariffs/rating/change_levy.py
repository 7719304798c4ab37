"""変更賦課金要綱: the party pays for lowering its plan on a congested path."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from tariffs.rating.energy import YEN_PER_KWH, cost_step, figure, priced
from tariffs.rating.exact import percent
from tariffs.rating.facts import Facts, Need, Stretch
from tariffs.rating.kind import Figure, HalfHourlyKind
from tariffs.rating.results import Column, Line, Step
from tariffs.rating.results import gettext_noop as _
from tariffs.rating.slots import Readings, Slots, covered, thousandths, times


@dataclass(frozen=True)
class Levy:
    billed: Column
    exempt: Column
    congested: Column
    before: Column
    after: Column
    capacity: Column
    available: Column
    clause: str

    @property
    def name(self) -> str:
        return self.billed.name

    def sources(self, stretch: Stretch) -> dict[str, Need]:
        path = stretch.terms.path or ""
        return {column.name: Need("contract", "", column.name) for column in (self.before, self.after)} | {
            column.name: Need("path", path, column.name) for column in (self.capacity, self.available)
        }


LEVIES = (
    Levy(
        Column("plan", _("Plan change levy")),
        Column("plan_exempt", _("Plan changes, exempt")),
        Column("plan_congested", _("Congested seven days before"), unit=""),
        Column("plan_d7", _("Plan, seven days before"), decimals=3),
        Column("plan_d1", _("Plan, the day before"), decimals=3),
        Column("capacity_d7", _("Operating capacity, seven days before"), "kW", 3),
        Column("available_d7", _("Available capacity, seven days before"), "kW", 3),
        "4(1)イ",
    ),
    Levy(
        Column("notice", _("Notice change levy")),
        Column("notice_exempt", _("Notice changes, exempt")),
        Column("notice_congested", _("Congested the day before"), unit=""),
        Column("notified_d1", _("Notified, the day before"), decimals=3),
        Column("delivered", _("Delivered"), decimals=3),
        Column("capacity_d1", _("Operating capacity, the day before"), "kW", 3),
        Column("available_d1", _("Available capacity, the day before"), "kW", 3),
        "4(1)ロ",
    ),
)


class ChangeLevy(HalfHourlyKind):
    label = _("Change levy")
    contract_types = ("transfer", "receiving")
    figures = (
        *(Figure(f"rate_{levy.name}", levy.billed.label, YEN_PER_KWH) for levy in LEVIES),
        Figure("congestion_percent", _("Congested when the available share is below"), "%", most=100),
        Figure("allowance_percent", _("Allowed reduction"), "%", most=100),
    )
    uses = frozenset({"exemptions"})
    columns = (
        *(
            column
            for levy in LEVIES
            for column in (
                levy.capacity,
                levy.available,
                levy.congested,
                levy.before,
                levy.after,
                levy.exempt,
                levy.billed,
            )
        ),
        Column("levied", _("Levied energy")),
    )
    headline = "levied"

    def required_terms(self, contract_type: str) -> tuple[tuple[str, ...], ...]:
        return (("path",),)

    def needs(self, facts: Facts, stretch: Stretch) -> Sequence[Need]:
        return [need for levy in LEVIES for need in levy.sources(stretch).values()]

    def work(self, facts: Facts, stretch: Stretch, readings: Readings) -> dict[str, Slots]:
        threshold = percent(stretch.version["congestion_percent"])
        kept = 1 - percent(stretch.version["allowance_percent"])
        columns: dict[str, Slots] = {}
        for levy in LEVIES:
            read = {name: readings[need] for name, need in levy.sources(stretch).items()}
            before, after, capacity, available = read.values()
            congested = times(available, threshold.denominator) < times(capacity, threshold.numerator)
            # 要綱 2(1): the excess is rounded, not its inputs.
            excess = np.maximum(times(before, kept.numerator) - times(after, kept.denominator), 0)
            kwh = ((excess + 500 * kept.denominator) // (1000 * kept.denominator)).astype(np.int64) * congested
            exempt = covered(stretch.period, [span for span in facts.exemptions if span.levy in ("", levy.name)])
            columns |= read | {
                levy.congested.name: congested.astype(np.int64),
                levy.exempt.name: kwh * exempt,
                levy.name: kwh * ~exempt,
            }
        return columns | {"levied": columns["plan"] + columns["notice"]}

    def lines(self, facts: Facts, working: Sequence[Mapping[str, Slots]]) -> list[Line]:
        lines = []
        for levy in LEVIES:
            lines += priced(
                facts, working, levy.name, levy.billed.label, f"{levy.clause}(ハ)", figure(f"rate_{levy.name}")
            )
        for levy in LEVIES:
            lines += priced(facts, working, levy.exempt.name, levy.exempt.label, "4(2)")
        return lines

    def explain(self, facts: Facts, stretch: Stretch, slot: Mapping[str, int]) -> list[Step]:
        steps = []
        for levy in LEVIES:
            before, after, capacity, available = (thousandths(slot[name]) for name in levy.sources(stretch))
            congested = slot[levy.congested.name]
            limit = f"{capacity} kW × {stretch.version['congestion_percent']:f}%"
            comparison = f"{available} kW {'<' if congested else '≥'} {limit}"
            steps.append(Step(levy.available.label, comparison, f"{levy.clause}(イ)"))
            if not congested:
                steps.append(Step(_("Not congested, so no levy"), "0 kWh", f"{levy.clause}(イ)"))
                continue
            excess = f"max(0, {before} − {after} − {before} × {stretch.version['allowance_percent']:f}%)"
            kwh = slot[levy.name] + slot[levy.exempt.name]
            steps.append(Step(_("Reduction beyond the allowance"), f"{excess} → {kwh:,} kWh", f"{levy.clause}(ロ)"))
            if slot[levy.exempt.name]:
                steps.append(Step(levy.exempt.label, f"{kwh:,} kWh", "4(2)"))
            else:
                steps.append(
                    cost_step(levy.billed.label, kwh, stretch.version[f"rate_{levy.name}"], f"{levy.clause}(ハ)")
                )
        return steps


KIND = ChangeLevy()
