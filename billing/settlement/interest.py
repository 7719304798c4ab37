"""延滞利息: simple interest on the total less tax, each part for its own days, truncated once."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date
from typing import NamedTuple

from billing.settlement.replay import Debt, Part

DAYS_IN_YEAR = 365


class LatePart(NamedTuple):
    amount: int
    # The day it was paid, or the day that interest is counted through.
    until: date
    days: int
    is_paid: bool


def late_parts(debt: Debt, parts: Iterable[Part], through: date) -> list[LatePart]:
    """What was written off bears no interest."""
    paid: dict[date, int] = defaultdict(int)
    unpaid = debt.total
    for part in parts:
        if part.on <= through:
            unpaid -= part.amount
            paid[part.on] += part.amount if part.payment_id else 0
    found = [LatePart(amount, day, (day - debt.due_on).days, True) for day, amount in sorted(paid.items())]
    found.append(LatePart(unpaid, through, (through - debt.due_on).days, False))
    return [part for part in found if part.amount and part.days > 0]


def interest_on(debt: Debt, parts: Iterable[Part], through: date) -> int:
    if not (debt.total and debt.interest_rate and through > debt.due_on):
        return 0
    yen_days = sum(part.amount * part.days for part in late_parts(debt, parts, through))
    rate, scale = debt.interest_rate.as_integer_ratio()
    return yen_days * (debt.total - debt.tax) * rate // (debt.total * scale * 100 * DAYS_IN_YEAR)
