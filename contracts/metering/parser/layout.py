"""Where a half-hourly table keeps its keys and its values."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from django.utils.translation import gettext as _

from backoffice.errors import Fault, FileRefused
from backoffice.tables.cells import BadCell, parse_number
from backoffice.tables.table import Table, is_total_label
from contracts.metering.parser.time_cells import read_slot, read_time


class ValueColumn(NamedTuple):
    position: int
    # Empty where a column of the table names each row's series.
    series: str
    unit: str = ""
    # What the heading itself says, in a grid or a price file: half-hours to add to the row's own, and the area.
    offset: int = 0
    area: str = ""


@dataclass
class Layout:
    table: Table
    header_row: int
    header: list[str]
    # Positions, by the names in `KEY_LABELS`.
    keys: dict[str, int] = field(default_factory=dict)
    values: list[ValueColumn] = field(default_factory=list)
    # `rows`, `slots-across` or `days-across`.
    shape: str = "rows"
    # `slots`, `ranges`, `start` or `end`. Empty until the whole table has been seen.
    times: str = ""
    # Whether 0:00 is written under the date of the day that it ends.
    wraps: bool = False
    # The contract, path or area that a title names.
    titled_owner: str = ""

    def fault(self, cause: str, row: int | None = None, position: int | None = None) -> Fault:
        return Fault(self.table.name, str(cause), row, "" if position is None else self.heading(position))

    def refusal(self, cause: str, position: int | None = None) -> FileRefused:
        return FileRefused([self.fault(cause, self.header_row, position)])

    def heading(self, position: int) -> str:
        return self.header[position] or _("column %(number)d") % {"number": position + 1}

    def sample(self, position: int) -> list[str]:
        """A column's first cells that are not empty."""
        below = self.table.below(self.header_row)
        return [cells[position] for cells in below if position < len(cells) and cells[position]]

    def mostly(self, position: int, test: Callable[[str], object]) -> bool:
        """Unit and total rows are among the first cells, so a few may fail."""
        cells = [cell for cell in self.sample(position) if not is_total_label(cell) and any(map(str.isdigit, cell))]
        return 2 * sum(passes(test, cell) for cell in cells) > len(cells)

    def has_slots(self, position: int) -> bool:
        """Numbers that stop at 24 may be hours."""
        slots = [read_slot(cell) for cell in self.sample(position) if passes(read_slot, cell)]
        return self.mostly(position, read_slot) and max(slots) >= 24

    @property
    def titles(self) -> list[list[str]]:
        return [cells for number, cells in self.table.head if number < self.header_row]

    @cached_property
    def subheading(self) -> list[str]:
        """A row of words under the header: units, formats, or the headings in another language."""
        below = next(iter(self.table.below(self.header_row)), [])
        return below if sum(map(bool, below)) > 1 and is_all_words(below) else []

    @property
    def clock(self) -> str | None:
        """The key that has the time, if any does."""
        return next((key for key in ("start", "time", "end") if key in self.keys), None)

    @cached_property
    def is_dated(self) -> bool:
        """Whether the times carry their own dates."""
        return bool(self.clock and self.mostly(self.keys[self.clock], lambda cell: read_time(cell).is_dated))

    @property
    def free(self) -> list[int]:
        used = {*self.keys.values(), *(column.position for column in self.values)}
        return [position for position in range(len(self.header)) if position not in used]


def is_all_words(cells: Sequence[str]) -> bool:
    return not any(map(str.isdigit, "".join(cells).replace("30分", "")))


def has_number(cells: Sequence[str]) -> bool:
    return any(passes(parse_number, cell) for cell in cells)


def passes(test: Callable[[str], object], text: str) -> bool:
    try:
        return test(text) is not False
    except BadCell:
        return False
