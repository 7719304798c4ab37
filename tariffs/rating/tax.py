"""From lines to a total and its consumption tax."""

from decimal import Decimal
from typing import NamedTuple

INCLUDED, ADDED, UNTAXED = "included", "added", "untaxed"


class Amounts(NamedTuple):
    total: int
    tax: int


def amounts_of(lines_sen: int, tax_mode: str, tax_rate: Decimal) -> Amounts:
    """The sum of the lines is truncated to the yen once, and tax is worked out once, on that."""
    yen = lines_sen // 100
    rate, scale = tax_rate.as_integer_ratio()
    if tax_mode == INCLUDED:
        return Amounts(yen, yen * rate // (100 * scale + rate))
    if tax_mode == ADDED:
        tax = yen * rate // (100 * scale)
        return Amounts(yen + tax, tax)
    return Amounts(yen, 0)
