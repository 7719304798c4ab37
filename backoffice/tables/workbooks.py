"""Excel workbooks: each visible sheet is a table, and its dates, times and numbers become text."""

import re
import zipfile
from collections.abc import Iterator, Mapping
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from pathlib import Path
from typing import Any

from django.utils.translation import gettext as _

from backoffice.errors import FileRefused
from backoffice.tables import limits
from backoffice.tables.table import UNIT_SEPARATOR, Table, write_plain
from backoffice.tables.worksheets import Survey, members_by_name, shared_string_sizes, survey

PERCENT_FORMAT = re.compile(rb'<xf [^>]*numFmtId="(?:9|10)"|formatCode="[^"]*[0#]%')


def is_workbook(archive: zipfile.ZipFile) -> bool:
    return "xl/workbook.xml" in archive.namelist()


def read_workbook(name: str, path: Path, archive: zipfile.ZipFile, scratch: Iterator[Path]) -> list[Table]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    unpacked = sum(member.file_size for member in archive.infolist())
    _check_memory(name, path, unpacked)
    shared_sizes = shared_string_sizes(archive)
    surveys = {
        member: survey(archive, member, shared_sizes)
        for member in archive.namelist()
        if member.startswith("xl/worksheets/") and member.endswith(".xml")
    }
    _check_memory(name, path, unpacked + sum(found.shared_bytes for found in surveys.values()))
    styles = archive.read("xl/styles.xml") if "xl/styles.xml" in archive.namelist() else b""
    tables = []
    try:
        with path.open("rb") as file:
            book = CalamineWorkbook.from_filelike(file)
        members = members_by_name(archive)
        for sheet in book.sheets_metadata:
            if sheet.visible == SheetVisibleEnum.Visible and sheet.typ == SheetTypeEnum.WorkSheet:
                found = surveys.get(members[sheet.name], Survey())
                _check_extent(f"{name} [{sheet.name}]", found)
                write_plain(plain := next(scratch), _rows(book.get_sheet_by_name(sheet.name), found.broken))
                has_percent = bool(PERCENT_FORMAT.search(styles))
                tables.append(
                    Table(f"{name} [{sheet.name}]", plain, next(scratch), UNIT_SEPARATOR, "Excel", name, has_percent)
                )
    except (KeyboardInterrupt, SystemExit, OSError, FileRefused):
        raise
    except BaseException:
        # A panic in the reader is not an Exception.
        raise limits.refusal(name, _("The workbook is damaged. Open it in Excel and save it again.")) from None
    tables = [table for table in tables if table.head]
    if len(tables) == 1:
        tables[0].name = name
    return tables


def _check_memory(name: str, path: Path, size: int) -> None:
    if size > max(limits.SMALL_WORKBOOK_BYTES, limits.MOST_SWELLING * path.stat().st_size):
        cause = _("Its cells hold %(size)s MB, far more than its size suggests. Remove long text that is repeated.")
        raise limits.refusal(name, cause % {"size": f"{size // limits.MB:,}"})
    limits.check_size(name, size, limits.MOST_WORKBOOK_BYTES)


def _check_extent(name: str, found: Survey) -> None:
    """The reader allocates the whole rectangle, so one stray cell far away could use up the memory."""
    cells = found.rows * found.columns
    if cells > max(limits.SMALL_SHEET_CELLS, limits.MOST_SWELLING * found.filled):
        cause = _("It reaches row %(row)s, column %(column)s, but is nearly empty. Delete the stray cells.")
        raise limits.refusal(name, cause % {"row": f"{found.rows:,}", "column": f"{found.columns:,}"})
    limits.check_count(name, cells, limits.MOST_WORKBOOK_CELLS, _("cells in a sheet"))


def _rows(sheet: Any, broken: Mapping[tuple[int, int], str]) -> Iterator[list[str]]:
    cells = sheet.to_python(skip_empty_area=False)
    for (row, column), text in broken.items():
        cells += ([] for _row in range(row + 1 - len(cells)))
        cells[row] += [""] * (column + 1 - len(cells[row]))
        cells[row][column] = text
    for (top, column), (bottom, _right) in sheet.merged_cell_ranges or ():
        _fill_down(cells[top : bottom + 1], column)
    # The reader gives midnight as a date, even among times.
    timed = {at for row in cells for at, cell in enumerate(row) if isinstance(cell, datetime)}
    for row in cells:
        has_time = datetime in map(type, row)
        yield [
            f"{cell} 00:00:00" if type(cell) is date and (has_time or at in timed) and cell.year > 1900 else _text(cell)
            for at, cell in enumerate(row)
        ]


def _fill_down(rows: list[list[Any]], column: int) -> None:
    """A merged date or name is that of each row of figures. A merged number could be each row's or their sum."""
    merged = rows[0][column] if rows and column < len(rows[0]) else ""
    for row in rows[1:]:
        if column < len(row) and any(map(str.isdigit, "".join(map(str, row)))):
            # A code with leading zeros is not a quantity.
            row[column] = "#MERGED" if re.fullmatch(r"(?!0\d)[\d,]+(\.\d+)?%?", str(merged)) else merged


def _text(cell: object) -> str:
    if isinstance(cell, float):
        # Excel keeps 15 digits, so a longer code is damaged. Far decimals are noise from binary fractions.
        return f"{cell:.14E}" if abs(cell) >= 10**15 else f"{Decimal(f'{round(cell, 9):.15g}'):f}"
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
