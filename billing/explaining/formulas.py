"""Amounts with their arithmetic written out. Screens, PDFs and workbooks all take it from here."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from django.utils.translation import gettext as _

from backoffice.figures import number, price, yen
from billing.settlement.interest import DAYS_IN_YEAR
from tariffs.models import TaxMode
from tariffs.rating.results import Line, total_sen


class Totals(NamedTuple):
    lines_sen: int
    # Of the lines in full: for a correction, the figures after it.
    total: int
    tax: int

    @property
    def dropped_sen(self) -> int:
        """With the sign of the lines."""
        return self.lines_sen % (100 if self.lines_sen >= 0 else -100)

    @property
    def rounding_sen(self) -> int:
        return -self.dropped_sen

    @property
    def net(self) -> int:
        return self.total - self.tax


def totals_of(calculated: Any) -> Totals:
    return Totals(total_sen(calculated.lines), *calculated.standing_amounts)


def line_formula(line: Line) -> str:
    if line.quantity is None:
        return ""
    quantity = f"{number(line.quantity)} {line.unit}"
    if line.price_column:
        return _("%(quantity)s, each half-hour at its own price") % {"quantity": quantity}
    if line.rate is None:
        return quantity
    rate = number(line.rate) if line.unit == "円" else price(line.rate)
    return f"{quantity} × {rate}" + (f" × {line.days} ÷ {line.divisor}" if line.divisor else "")


def tax_formula(calculated: Any) -> str:
    totals, rate = totals_of(calculated), number(calculated.tax_rate)
    if calculated.tax_mode == TaxMode.INCLUDED:
        return f"{yen(totals.total)} × {rate} ÷ {number(100 + calculated.tax_rate)}"
    return f"{yen(totals.net)} × {rate}%" if calculated.tax_mode == TaxMode.ADDED else ""


def interest_formula(details: Mapping[str, Any]) -> str:
    parts = " + ".join(f"{yen(part['amount'])} × {part['days']}" for part in details["parts"]) or "0"
    net = f" × {yen(details['total'] - details['tax'])} ÷ {yen(details['total'])}" if details["tax"] else ""
    restored = f" + {yen(details['restored'])}" if details.get("restored") else ""
    return f"({parts}){net} × {number(details['rate'])}% ÷ {DAYS_IN_YEAR}{restored} = {yen(details['interest'])}"
