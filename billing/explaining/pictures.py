"""A month by 48 heat map, and a timeline of capacity."""

from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from django.utils.safestring import SafeString, mark_safe
from django.utils.translation import gettext as _

from billing.explaining.working import Working, in_units
from contracts.models import Deduction
from tariffs.periods import SLOTS_PER_DAY, slot_label
from tariffs.rating.results import Column

SHADES = 6


class HeatMap(NamedTuple):
    rows: list[tuple[date, SafeString, Decimal | int | None]]
    highest: Decimal | int


def heat_map(working: Working, column: Column, picked: tuple[date, int]) -> HeatMap:
    """Its cells are built here: fifteen hundred of them would be slow in a template."""
    by_day = working.by_day(column.name)
    highest = max(abs(value) for values in by_day.values() for value in values)
    labels = [slot_label(slot) for slot in range(1, SLOTS_PER_DAY + 1)]

    def cell(day: date, slot: int, value: int) -> str:
        shade = -(-abs(value) * SHADES // (highest or 1))
        title = f"{day} {labels[slot - 1]}: {in_units(value, column):,}"
        link = f"?column={column.name}&amp;day={day}&amp;slot={slot}#half-hours"
        return (
            f'<a class="h{shade}{" picked" * ((day, slot) == picked)}" href="{link}" title="{title}" tabindex="-1"></a>'
        )

    rows = []
    for day in working.facts.period.each_day():
        values = by_day.get(day, [])
        cells = mark_safe("".join(cell(day, slot, value) for slot, value in enumerate(values, 1)))
        rows.append((day, cells, in_units(sum(values), column) if values and column.unit == "kWh" else None))
    return HeatMap(rows, in_units(highest, column))


def timeline(working: Working) -> list[tuple[str, list[dict[str, Any]]]]:
    """Rows of bars, each placed by its days in the whole reading period."""
    whole, grounds = working.facts.whole, dict(Deduction.Ground.choices)
    return [
        (
            f"{_(label)} {grounds.get(capacities[0].name, capacities[0].name) if capacities else ''}",
            [
                {"start": (item.period.start - whole.start).days + 1, "period": item.period, "kw": item.kw}
                for item in capacities
            ],
        )
        for label, capacities in working.kind.timeline(working.facts)
    ]
