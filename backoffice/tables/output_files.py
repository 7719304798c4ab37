"""Writing tables as CSV or Excel. Users' text stays text in a spreadsheet; numbers stay numbers."""

import codecs
import csv
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import date, datetime
from decimal import Decimal
from typing import IO, Any

from django.http import FileResponse
from django.utils import timezone

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n", "＝", "＋", "－", "＠")
ROWS_PER_SHEET = 1_048_576
# Excel keeps 15 digits, so anything longer is written as text.
EXCEL_DIGITS = 15

Rows = Iterable[Sequence[Any]]


def csv_cell(value: Any) -> Any:
    if value is None or isinstance(value, int):
        return value
    if isinstance(value, Decimal):
        return f"{value:f}"
    if isinstance(value, datetime):
        return f"{timezone.localtime(value):%Y-%m-%d %H:%M:%S}"
    text = str(value)
    return f"'{text}" if text.lstrip(" ").startswith(FORMULA_STARTS) else text


def write_csv(
    out: IO[bytes], header: Sequence[str] | None, rows: Rows, *, encoding: str = "utf-8", line_end: str = "\n"
) -> None:
    writer = csv.writer(codecs.getwriter(encoding)(out), lineterminator=line_end)
    if header:
        writer.writerow(map(csv_cell, header))
    writer.writerows(map(csv_cell, row) for row in rows)


class Workbook:
    def __init__(self, book: Any) -> None:
        self.book = book
        self.heading = book.add_format({"bold": True, "bg_color": "#EAF1FB", "bottom": 1, "text_wrap": True})
        self.day, self.moment, self.whole, self.text = (
            book.add_format({"num_format": pattern}) for pattern in ("yyyy-mm-dd", "yyyy-mm-dd hh:mm:ss", "#,##0", "@")
        )

    def add_table(self, title: str, header: Sequence[str], rows: Rows, *, text_columns: Iterable[int] = ()) -> None:
        """A table too long for one sheet carries on in the next."""
        sheet, line = self.add_sheet(title, header, text_columns), 1
        for row in rows:
            if line == ROWS_PER_SHEET:
                sheet, line = self.add_sheet(f"{title[:25]} {len(self.book.worksheets()) + 1}", header), 1
            self.write_row(sheet, line, row)
            line += 1

    def add_sheet(self, title: str, header: Sequence[str], text_columns: Iterable[int] = ()) -> Any:
        sheet = self.book.add_worksheet(title[:31])
        sheet.freeze_panes(1, 0)
        sheet.set_column(0, len(header), 18)
        for column in text_columns:
            sheet.set_column(column, column, 18, self.text)
        for column, heading in enumerate(header):
            sheet.write_string(0, column, str(heading), self.heading)
        return sheet

    def write_row(self, sheet: Any, line: int, row: Sequence[Any]) -> None:
        for column, value in enumerate(row):
            if isinstance(value, int | Decimal) and len(Decimal(value).as_tuple().digits) <= EXCEL_DIGITS:
                sheet.write_number(line, column, value, self.whole if isinstance(value, int) else None)
            elif isinstance(value, datetime):
                sheet.write_datetime(line, column, timezone.make_naive(value), self.moment)
            elif isinstance(value, date):
                sheet.write_datetime(line, column, value, self.day)
            elif value is not None and value != "":
                sheet.write_string(line, column, str(value))


@contextmanager
def workbook(out: IO[bytes]) -> Iterator[Workbook]:
    import xlsxwriter

    with xlsxwriter.Workbook(out, {"constant_memory": True, "use_zip64": True}) as book:
        yield Workbook(book)


def download(
    name: str, file_format: str, header: Sequence[str], rows: Rows, *, text_columns: Iterable[int] = ()
) -> FileResponse:
    with attachment(f"{name}.{file_format}") as (out, respond):
        if file_format == "xlsx":
            with workbook(out) as book:
                book.add_table(name, header, rows, text_columns=text_columns)
        else:
            # Excel takes UTF-8 only with a byte-order mark.
            write_csv(out, header, rows, encoding="utf-8-sig", line_end="\r\n")
        return respond()


@contextmanager
def attachment(file_name: str) -> Iterator[tuple[IO[bytes], Any]]:
    """A temporary file to write, and the function that makes it a download. Large exports stay out of memory."""
    out = tempfile.TemporaryFile()  # noqa: SIM115 - the response closes it

    def respond() -> FileResponse:
        out.seek(0)
        return FileResponse(out, as_attachment=True, filename=file_name)

    try:
        yield out, respond
    except BaseException:
        out.close()
        raise
