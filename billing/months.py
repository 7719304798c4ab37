"""Months as users name them."""

from collections.abc import Iterable
from datetime import date

from backoffice.command import read_argument
from backoffice.tables.cells import parse_month


def parse_months(texts: Iterable[str]) -> list[date]:
    return sorted({read_argument(parse_month, text) for text in texts})


def months_label(months: Iterable[date]) -> str:
    return " ".join(f"{month:%Y-%m}" for month in months)
