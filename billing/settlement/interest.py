"""延滞利息: simple interest on the total less tax, each part for its own days, truncated once."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date
from fractions import Fraction
from math import floor
from typing import NamedTuple

from billing.settlement.replay import BAD_DEBT, RECOVERY, Debt, Part

DAYS_IN_YEAR = 365


class LatePart(NamedTuple):
    # Negative for the days before a refund, when the operator still held that money.
    amount: int
    # The day it was paid, or the day that interest is counted through.
    until: date
    days: int
    is_paid: bool


def late_parts(debt: Debt, parts: Iterable[Part], through: date) -> list[LatePart]:
    """A bad debt bears interest until it is written off. Anything else that is written off bears none."""
    ended: dict[tuple[date, bool], int] = defaultdict(int)
    unpaid = debt.total
    for part in parts:
        if part.on <= through and part.kind != RECOVERY:
            unpaid -= part.amount
            if part.payment_id or part.kind == BAD_DEBT:
                ended[part.on, bool(part.payment_id)] += part.amount
    found = [
        LatePart(amount, day, (day - debt.due_on).days, is_paid) for (day, is_paid), amount in sorted(ended.items())
    ]
    found.append(LatePart(unpaid, through, (through - debt.due_on).days, False))
    return [part for part in found if part.amount and part.days > 0]


def interest_on(debt: Debt, parts: Iterable[Part], through: date) -> int:
    if not (debt.interest_rate and through > debt.due_on):
        return 0
    yen_days = sum(part.amount * part.days for part in late_parts(debt, parts, through))
    base_days = Fraction(yen_days * (debt.total - debt.tax), debt.total or 1)
    for piece in debt.restored:
        days = max(0, (min(piece.until, through) - max(piece.due_on, debt.due_on)).days)
        base_days += Fraction(piece.amount * days * (piece.total - piece.tax), piece.total)
    return max(0, floor(base_days * Fraction(debt.interest_rate) / (100 * DAYS_IN_YEAR)))
