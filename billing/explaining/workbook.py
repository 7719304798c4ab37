"""The half-hourly working as a workbook. Its lines are formulas, so a counterparty can check them."""

from collections.abc import Iterator
from decimal import Decimal
from itertools import accumulate
from typing import IO, Any

from django.utils.translation import gettext as _
from xlsxwriter.utility import xl_range_abs

from backoffice.errors import Code, Refused
from backoffice.tables.output_files import Workbook, workbook
from billing.explaining.formulas import totals_of
from billing.explaining.working import Working, in_units
from tariffs.models import TaxMode
from tariffs.periods import SLOTS_PER_DAY, slot_label
from tariffs.rating.results import Line

KEY_COLUMNS = 3


def write_working(out: IO[bytes], working: Working) -> None:
    if working.readings is None:
        raise Refused(_("The readings that it was calculated from have been changed or deleted."), code=Code.DAMAGED)
    with workbook(out) as book:
        _write_lines(book, working)
        if working.columns:
            header = [
                _("Date"),
                _("Slot"),
                _("Time of day"),
                *(f"{_(c.label)} ({_(c.unit)})" if c.unit else _(c.label) for c in working.columns),
            ]
            book.add_table(_("Half-hours"), header, _half_hours(working))
        rates = [(version.starts_on, *pair) for version, pairs in working.versions() for pair in pairs]
        rates += [(fuel.month, label, arithmetic) for fuel in working.fuel() for label, arithmetic in fuel.steps]
        book.add_table(_("Rates"), [_("In force from"), _("Item"), _("Value")], rates)


def _half_hours(working: Working) -> Iterator[list[Any]]:
    by_column = [working.by_day(column.name) for column in working.columns]
    for day in by_column[0]:
        for index in range(SLOTS_PER_DAY):
            values = (
                in_units(days[day][index], column) for days, column in zip(by_column, working.columns, strict=True)
            )
            yield [day, index + 1, slot_label(index + 1), *values]


def _write_lines(book: Workbook, working: Working) -> None:
    calculated, money = working.calculated, book.book.add_format({"num_format": "#,##0.00"})
    header = (
        "Item",
        "First day",
        "Last day",
        "Quantity",
        "Unit",
        "Unit price",
        "Days",
        "Divisor",
        "Amount (yen)",
        "Clause",
    )
    sheet = book.add_sheet(_("Lines"), [_(heading) for heading in header])
    sheet.set_column(0, 0, 44)
    for at, line in enumerate(calculated.lines, 1):
        cells = [
            _(line.label),
            line.first_day,
            line.last_day,
            line.quantity,
            line.unit,
            line.rate,
            line.days,
            line.divisor,
        ]
        book.write_row(sheet, at, [*cells, None, line.clause])
        if line.column:
            sheet.write_formula(at, 3, f"=SUM({_range(working, line, line.column)})", book.whole, line.quantity)
        if line.amount_sen is None:
            continue
        amount, row = Decimal(line.amount_sen) / 100, at + 1
        if line.price_column:
            product = f"SUMPRODUCT({_range(working, line, line.column)},{_range(working, line, line.price_column)})"
        else:
            product = (
                f"D{row}*F{row}" + (f"*G{row}/H{row}" if line.divisor else "") if line.rate is not None else f"{amount}"
            )
        # Rounded far below a sen first, to shed a spreadsheet's binary noise.
        sheet.write_formula(at, 8, f"=ROUNDDOWN(ROUND({product},5),2)", money, amount)
    totals, last, rate = totals_of(calculated), len(calculated.lines) + 1, calculated.tax_rate
    yen = f"ROUNDDOWN(ROUND(SUM(I1:I{last}),2),0)"
    if totals.lines_sen < 0:
        yen = f"ABS({yen})"
    tax = f"ROUNDDOWN({yen}*{rate}/{100 + rate if calculated.tax_mode == TaxMode.INCLUDED else 100},0)"
    total = f"{yen}+I{last + 3}" if calculated.tax_mode == TaxMode.ADDED else yen
    for at, (label, formula, value) in enumerate(
        [(_("Total"), total, totals.total), (_("Tax"), tax, totals.tax)], last + 1
    ):
        sheet.write_string(at, 0, label, book.heading)
        sheet.write_formula(at, 8, f"={formula}", book.whole, value)
    book.write_row(
        sheet, last + 4, [f"{calculated.contract} {calculated.schedule}", calculated.first_day, calculated.last_day]
    )


def _range(working: Working, line: Line, name: str) -> str:
    edges = list(accumulate((stretch.period.slots for stretch in working.facts.stretches), initial=0))
    column = KEY_COLUMNS + [column.name for column in working.columns].index(name)
    cells = xl_range_abs(edges[line.stretches[0]] + 1, column, edges[line.stretches[-1] + 1], column)
    return f"'{_('Half-hours')}'!{cells}"
