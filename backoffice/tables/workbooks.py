"""Excel workbooks: each visible sheet is a table, and its dates, times and numbers become text."""

import re
import zipfile
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from pathlib import Path

from django.utils.translation import gettext as _

from backoffice.tables import limits
from backoffice.tables.table import UNIT_SEPARATOR, Table, write_plain

PERCENT_FORMAT = re.compile(rb'<xf [^>]*numFmtId="(?:9|10)"|formatCode="[^"]*[0#]%')
CELL_REFERENCE = re.compile(rb"""[ :]r(?:ef)?=["'](?:[A-Z]+[0-9]+:)?([A-Z]{1,7})([0-9]{1,10})["']""")


def is_workbook(archive: zipfile.ZipFile) -> bool:
    return "xl/workbook.xml" in archive.namelist()


def read_workbook(name: str, path: Path, archive: zipfile.ZipFile, scratch: Iterator[Path]) -> list[Table]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    limits.check_size(name, sum(member.file_size for member in archive.infolist()), limits.MOST_WORKBOOK_BYTES)
    for member in archive.namelist():
        if member.startswith("xl/worksheets/") and member.endswith(".xml"):
            limits.check_count(name, _extent(archive, member), limits.MOST_WORKBOOK_CELLS, _("cells in a sheet"))
    styles = archive.read("xl/styles.xml") if "xl/styles.xml" in archive.namelist() else b""
    tables = []
    try:
        with path.open("rb") as file:
            book = CalamineWorkbook.from_filelike(file)
        for sheet in book.sheets_metadata:
            if sheet.visible == SheetVisibleEnum.Visible and sheet.typ == SheetTypeEnum.WorkSheet:
                cells = book.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False)
                write_plain(plain := next(scratch), ([_text(cell) for cell in row] for row in cells))
                has_percent = bool(PERCENT_FORMAT.search(styles))
                tables.append(Table(f"{name} [{sheet.name}]", plain, UNIT_SEPARATOR, "Excel", name, has_percent))
    except (KeyboardInterrupt, SystemExit, OSError):
        raise
    except BaseException:
        # A panic in the reader is not an Exception.
        raise limits.refusal(name, _("The workbook is damaged. Open it in Excel and save it again.")) from None
    tables = [table for table in tables if table.head]
    if len(tables) == 1:
        tables[0].name = name
    return tables


def _extent(archive: zipfile.ZipFile, member: str) -> int:
    """The reader allocates the whole rectangle, so one stray cell far away could use up the memory."""
    rows = columns = 0
    with archive.open(member) as sheet:
        tail = b""
        while block := sheet.read(8 * limits.MB):
            found = [match for match in CELL_REFERENCE.finditer(tail + block) if not match[0].startswith(b" ref")]
            rows = max(rows, *{int(match[2]) for match in found}, 0)
            columns = max(columns, *map(_column_number, {match[1] for match in found}), 0)
            tail = block[-40:]
    return rows * columns


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))


def _text(cell: object) -> str:
    if isinstance(cell, float):
        # Excel shows 15 digits. The rest is noise from binary fractions.
        return f"{Decimal(f'{cell:.15g}'):f}"
    if isinstance(cell, date) and cell.year <= 1900:
        # 24:00 is stored as day 1 of Excel's calendar.
        clock = cell - cell.replace(hour=0, minute=0, second=0, microsecond=0) if isinstance(cell, datetime) else None
        return _clock(timedelta(days=1) + (clock or timedelta()))
    if isinstance(cell, datetime):
        return f"{cell + timedelta(milliseconds=500):%Y-%m-%d %H:%M:%S}"
    if isinstance(cell, time):
        return _clock(datetime.combine(date.min, cell) - datetime.combine(date.min, time()))
    return _clock(cell) if isinstance(cell, timedelta) else str(cell)


def _clock(since_midnight: timedelta) -> str:
    minutes, seconds = divmod(round(since_midnight.total_seconds()), 60)
    return f"{minutes // 60}:{minutes % 60:02}" + (f":{seconds:02}" if seconds else "")
