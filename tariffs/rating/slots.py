"""Arithmetic on arrays of half-hours. Inputs are integers in thousandths: Wh, W, or thousandths of a yen."""

from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from tariffs.periods import Period
from tariffs.rating.facts import Need, Span

Slots = NDArray[np.int64]
Mask = NDArray[np.bool_]
# One stretch's series. Each array has exactly the stretch's half-hours.
Readings = Mapping[Need, Slots]

MISSING = int(np.iinfo(np.int64).min)
ROOM = 2**61


def times(values: Slots, factor: int) -> Slots:
    """Multiply, switching to Python's unbounded integers where 64 bits might not hold the product."""
    if values.size and int(np.abs(values).max()) * abs(factor) >= ROOM:
        return values.astype(object) * factor
    return values * factor


def whole_kwh(wh: Slots, factor: Fraction | int = 1) -> Slots:
    """Wh × factor, rounded half up to 1 kWh."""
    if factor == 1:
        return (wh + 500) // 1000
    numerator, denominator = factor.as_integer_ratio()
    return ((times(wh, numerator) + 500 * denominator) // (1000 * denominator)).astype(np.int64)


def summed(readings: Readings, needs: Iterable[Need], size: int) -> Slots:
    total = np.zeros(size, np.int64)
    for need in needs:
        values = readings[need]
        total += np.where(values == MISSING, 0, values) if need.optional else values
    return total


def has_gaps(readings: Sequence[Readings]) -> bool:
    return any((values == MISSING).any() for part in readings for need, values in part.items() if not need.optional)


def covered(period: Period, spans: Sequence[Span]) -> Mask:
    mask = np.zeros(period.slots, bool)
    for span in spans:
        mask[max(0, period.slot_index(span.start)) : max(0, period.slot_index(span.end))] = True
    return mask


def thousandths(value: int) -> str:
    """A stored integer as the figure that it stands for."""
    return f"{Decimal(value).scaleb(-3).normalize():,f}"
