"""Dates and times that a file spreads over several cells, or states once in a title, put together in one column."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date

from backoffice.tables.cells import bare_header_key, narrow, parse_date, parse_month
from backoffice.tables.table import UNIT_SEPARATOR, Table, write_plain
from contracts.metering.parser.grids import slot_headings
from contracts.metering.parser.layout import has_number, passes
from contracts.metering.parser.vocabulary import Vocabulary

# The headings of the parts, the joined column's heading, and how they are joined.
JOINS = (
    (("年", "月", "日"), "date", "{}/{}/{}"),
    (("year", "month", "day"), "date", "{}/{}/{}"),
    (("時", "分"), "time", "{}:{:0>2}"),
    (("時間", "分"), "time", "{}:{:0>2}"),
    (("hour", "minute"), "time", "{}:{:0>2}"),
    *(((f"{act}日", f"{act}時刻"), "notified_at", "{} {}") for act in ("通告", "通知", "提出", "受付")),
)
_DAY_WITHOUT_YEAR = re.compile(r"(?:(?P<month>\d\d?)[/月](?P<its_day>\d\d?)日?|(?P<day>\d\d?)日)(?: ?\(.\))?")
_MONTH_IN_TITLE = re.compile(r"(?:\d{4}|令和 ?(?:元|\d\d?)) ?年 ?\d\d?月(?! ?\d)|\d{4}[-/]\d\d?(?![-/\d])")
FEWEST_DAYS_ACROSS = 2


def joined(table: Table, words: Vocabulary) -> Table:
    """The table itself if there is nothing to join. Rows keep their numbers."""
    for position, (number, header) in enumerate(table.head):
        titles = [cells for _number, cells in table.head[:position]]
        below = table.below(number)[:3]
        may_be_header = slot_headings(header) or not has_number(header)
        if may_be_header and (rows := _Rewriting(header, titles, below, words)):
            write_plain(table.spare, rows.of(table, number))
            return replace(table, path=table.spare, delimiter=UNIT_SEPARATOR)
        if any(words.key(cell) == "date" for cell in header) and not _titled_day(header, words):
            break
    return table


class _Rewriting:
    def __init__(
        self, header: list[str], titles: Sequence[list[str]], below: Sequence[list[str]], words: Vocabulary
    ) -> None:
        self.header, self.words = header, words
        names = [bare_header_key(cell) for cell in header]
        self.joins = [
            ([names.index(part) for part in parts], heading, pattern)
            for parts, heading, pattern in JOINS
            if set(parts) <= set(names) and heading in words.keys.values()
        ]
        self.month: date | None = None
        self.day = ""
        for cells in titles:
            self._read_title(cells)
        keys = {words.key(cell) for cell in header} | {heading for _at, heading, _pattern in self.joins}
        self.days_across = sum(self._dated(cell) != cell for cell in header) >= FEWEST_DAYS_ACROSS
        self.days_down = names.index("日") if self.month and "日" in names and "date" not in keys else None
        for cells in below:
            for at, (heading, cell) in enumerate(zip(header, cells, strict=False)):
                if words.key(heading) == "date" and self._dated(cell) != cell:
                    self.days_down = at
        is_undated = "date" not in keys and not any("日時" in name or "stamp" in name for name in names)
        self.adds_day = bool(self.day) and is_undated and bool(keys & {"slot", "time", "start", "end"})

    def __bool__(self) -> bool:
        return bool(self.joins) or self.days_across or self.days_down is not None or self.adds_day

    def of(self, table: Table, header_row: int) -> Iterator[list[str]]:
        for number, cells in table.rows():
            if number < header_row:
                yield cells
            elif cells == self.header:
                yield self._heading()
            elif not has_number(cells) and self._read_title(cells):
                # Another block begins, for another day or month.
                yield [" ".join(cells)]
            else:
                yield self._row(cells)

    def _read_title(self, cells: list[str]) -> bool:
        months = {found for cell in cells for found in _MONTH_IN_TITLE.findall(narrow(cell))}
        if day := _titled_day(cells, self.words):
            self.day = day
        if len(months) == 1 and passes(parse_month, min(months)):
            self.month = parse_month(min(months))
        return bool(day or months)

    def _heading(self) -> list[str]:
        cells = [self._dated(cell) if self.days_across else cell for cell in self.header]
        for positions, heading, _pattern in self.joins:
            for at in positions:
                cells[at] = heading if at == positions[0] else ""
        if self.days_down is not None:
            cells[self.days_down] = "date"
        return ["date", *cells] if self.adds_day else cells

    def _row(self, cells: list[str]) -> list[str]:
        cells += [""] * (len(self.header) - len(cells))
        for positions, _heading, pattern in self.joins:
            parts = [narrow(cells[at]).rstrip("年月日時分") for at in positions]
            if all(any(map(str.isdigit, part)) for part in parts):
                for at in positions:
                    cells[at] = pattern.format(*parts) if at == positions[0] else ""
        if self.days_down is not None:
            cell = cells[self.days_down]
            cells[self.days_down] = self._dated(f"{cell}日" if cell.isdigit() else cell)
        if self.adds_day:
            return [self.day if has_number(cells) else "", *cells]
        return cells

    def _dated(self, cell: str) -> str:
        """A day of another month stays as it is, and is refused: its year is not known."""
        found = _DAY_WITHOUT_YEAR.fullmatch(narrow(cell))
        if found and self.month and int(found["month"] or self.month.month) == self.month.month:
            return f"{self.month:%Y/%m}/{found['day'] or found['its_day']}"
        return cell


def _titled_day(cells: Sequence[str], words: Vocabulary) -> str:
    day = words.titled(cells, "date")
    return day if passes(parse_date, day) else ""
