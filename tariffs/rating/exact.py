"""Rounding, done on integers so that nothing is lost on the way."""

from decimal import Decimal
from fractions import Fraction

Exact = int | Decimal | Fraction


def half_up(value: Exact) -> int:
    """四捨五入: the magnitude is rounded, so −0.5 gives −1."""
    numerator, denominator = value.as_integer_ratio()
    magnitude = (2 * abs(numerator) + denominator) // (2 * denominator)
    return magnitude if numerator >= 0 else -magnitude


def truncated_sen(*factors: Exact, divisor: int = 1) -> int:
    """The product of the factors, in yen, as whole sen rounded towards zero."""
    numerator, denominator = 100, divisor
    for factor in factors:
        top, bottom = factor.as_integer_ratio()
        numerator, denominator = numerator * top, denominator * bottom
    return numerator // denominator if numerator >= 0 else -(-numerator // denominator)


def percent(value: Exact) -> Fraction:
    return Fraction(value) / 100
