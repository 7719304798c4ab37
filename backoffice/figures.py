"""Figures as people read them. A missing one is a dash, never a zero."""

from decimal import Decimal

MISSING = "—"


def yen(amount: int | None) -> str:
    return MISSING if amount is None else f"{amount:,}"


def signed_yen(amount: int | None) -> str:
    return f"{amount:+,}" if amount else yen(amount)


def sen(amount: int | None) -> str:
    """An amount held in sen, written in yen with two decimals."""
    return MISSING if amount is None else f"{Decimal(amount).scaleb(-2):,.2f}"


def number(value: Decimal | int | str | None) -> str:
    """With separators, and only the decimals that it has."""
    return MISSING if value is None else f"{Decimal(value).normalize():,f}"


def price(value: Decimal | str | None) -> str:
    """A unit price: at least two decimals, as tariffs print them."""
    if value is None:
        return MISSING
    exact = Decimal(value).normalize()
    return f"{exact:,.2f}" if exact == round(exact, 2) else f"{exact:,f}"
