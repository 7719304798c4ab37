"""A table in the one form that every importer reads, whatever file it came from."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from pathlib import Path

from django.utils.translation import gettext as _

from backoffice.tables import limits
from backoffice.tables.cells import bare_header_key, trimmed

# It separates the cells of a rewritten table, as no cell may contain it.
UNIT_SEPARATOR = "\x1f"
HEAD_ROWS = 60
_BREAKS = re.compile("\r\n|[\r\n\x1f]")
_TOTAL = re.compile(
    r".{0,12}[合小総累月日]計|[合小総]計.{1,8}|計|平均値?|最[大小]値?|件数"
    r"|(grand|sub|daily|monthly)?totals?([km]wh?)?|sum|average|m(ax|in)"
)
NOTE_HEADINGS = {"", "備考", "摘要", "メモ", "note", "notes", "memo", "remarks"}

Row = tuple[int, list[str]]


@dataclass
class Table:
    """`path` is UTF-8 text with one row on each line and no quoting, so a line's number is its row's."""

    name: str
    path: Path
    # Free for an importer that needs to rewrite the table.
    spare: Path
    delimiter: str
    # How the original was written, for the preview.
    encoding: str
    workbook: str = ""
    has_percent_cells: bool = False

    def rows(self) -> Iterator[Row]:
        with self.path.open(encoding="utf-8", newline="\n") as lines:
            for number, line in enumerate(lines, 1):
                cells = line.split(self.delimiter, limits.MOST_COLUMNS)
                limits.check_count(self.name, len(cells), limits.MOST_COLUMNS, _("columns"))
                yield number, [trimmed(cell) for cell in cells]

    def may_spill(self, header: Sequence[str], position: int) -> bool:
        """Whether the end of an unquoted `1,002` in that column would land unnoticed in the next."""
        following = header[position + 1 : position + 2]
        return not self.workbook and bool(following) and bare_header_key(following[0]) in NOTE_HEADINGS

    @cached_property
    def head(self) -> list[Row]:
        """The first rows that are not blank."""
        return list(islice((row for row in self.rows() if any(row[1])), HEAD_ROWS))

    def below(self, row: int) -> list[list[str]]:
        """Of the first rows, those after that one."""
        return [cells for number, cells in self.head if number > row]


def write_plain(path: Path, rows: Iterable[Sequence[str]]) -> None:
    with path.open("w", encoding="utf-8", newline="\n") as out:
        for row in rows:
            line = UNIT_SEPARATOR.join(row)
            if "\n" in line or "\r" in line or line.count(UNIT_SEPARATOR) >= len(row) or '="' in line:
                line = UNIT_SEPARATOR.join(map(_one_line, row))
            out.write(line + "\n")


def is_total_label(text: str) -> bool:
    return bool(_TOTAL.fullmatch(bare_header_key(text).rstrip(":")))


def has_spilled(cell: str, following: str) -> bool:
    return bool(re.fullmatch(r"-?[1-9]\d{0,2},\d{3}(\.\d+)?", f"{cell},{following}"))


def is_footnote(cells: Sequence[str]) -> bool:
    filled = [cell for cell in cells if cell]
    return bool(filled) and (
        # A record may begin with such a remark, but then its other cells have figures.
        (filled[0].startswith(("※", "（注", "(注")) and not re.search(r"\d", "".join(filled[1:])))
        or (len(filled) == 1 and filled[0].startswith(("注", "#", "*", "以上", "出典", "備考", "Note", "Source")))
    )


def _one_line(cell: str) -> str:
    # ="0012" is how some systems stop a spreadsheet dropping zeros.
    return _BREAKS.sub(" ", cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell)
