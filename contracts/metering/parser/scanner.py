"""Checking every row of a table and staging its values."""

import re
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property

import numpy as np
import polars as pl
from django.utils.translation import gettext as _

from backoffice.errors import MOST_FAULTS_LISTED, Fault, FileRefused
from backoffice.tables.cells import BadCell, narrow, quoted
from backoffice.tables.records import too_many_cells
from backoffice.tables.table import has_spilled, is_footnote, is_total_label
from contracts.metering.parser.chunks import BAD, Chunk, Decoder, chunks_of, read_ahead
from contracts.metering.parser.layout import Layout, ValueColumn
from contracts.metering.parser.owners import Owners
from contracts.metering.parser.row_slots import Timing
from contracts.metering.parser.staging import BLOCK, Staging
from contracts.metering.parser.time_cells import FIRST_DAY
from contracts.metering.parser.units import is_unit_row, several_units, units_against
from contracts.metering.parser.values import UNREADABLE, read_value, read_values
from contracts.metering.parser.vocabulary import Vocabulary, units_in
from tariffs.periods import SLOTS_PER_DAY, add_months
from tariffs.rating.slots import Slots, thousandths

MOST_FAULTS_SOUGHT = 1000
MONTHS = 2048
_WEEKDAYS = re.compile(r"(?:曜日)?(?:\(?[月火水木金土日祝](?:曜日?)?\)?)+")
_DAYS = np.arange(np.datetime64(FIRST_DAY), np.datetime64("2100-02-01"))
_MONTHS = _DAYS.astype("datetime64[M]")
MONTH_OF_DAY = (_MONTHS - _MONTHS[0]).astype(np.int64)
MONTH_START_OF_DAY = (_MONTHS.astype("datetime64[D]") - _DAYS[0]).astype(np.int64) * SLOTS_PER_DAY


class Scanner:
    def __init__(self, layout: Layout, owners: Owners, staging: Staging, faults: list[Fault]) -> None:
        self.layout, self.owners, self.staging, self.faults = layout, owners, staging, faults
        self.kind, self.words = owners.kind, Vocabulary(owners.kind)
        self.timing = Timing(layout, owners.options.times)
        readers = {
            self.kind.owner: owners.read_owner,
            "point": owners.read_point,
            "notified_at": owners.read_point,
            "series": self._read_series,
            "unit": self._read_unit,
        }
        self.decoders = {key: Decoder(read) for key, read in readers.items() if key in layout.keys}
        self.decoders |= self.timing.decoders
        self.spilling = [
            column.position for column in layout.values if layout.table.may_spill(layout.header, column.position)
        ]

    @cached_property
    def owner(self) -> int:
        """For a table with no column of them. A sender's own number in the title gives way to the clerk's word."""
        titled = self.layout.titled_owner
        try:
            return self.owners.read_owner(titled if titled in self.owners.codes or not self.owners.stated else "")
        except BadCell as error:
            raise self.layout.refusal(str(error)) from None

    def scan(self, advance: Callable[[int], None]) -> None:
        """`advance` is told of the bytes read."""
        layout = self.layout
        positions = [*layout.keys.values(), *(column.position for column in layout.values), len(layout.header)]
        positions += [position + 1 for position in self.spilling]
        figures_at = [
            *(column.position for column in layout.values),
            *(at for key, at in layout.keys.items() if key == "slot"),
        ]
        for chunk in read_ahead(chunks_of(layout, positions, whole=figures_at)):
            self._scan(chunk)
            advance(len(chunk.text))

    def _scan(self, chunk: Chunk) -> None:
        layout = self.layout
        read = {key: decode(chunk.column(layout.keys[key])) for key, decode in self.decoders.items()}
        half_hours, disagree = self.timing.half_hours(read)
        doubtful = np.zeros(len(chunk), bool) if disagree is None else disagree.copy()
        for numbers in read.values():
            doubtful |= numbers == BAD
        if (extra := chunk.column(len(layout.header))).null_count() < len(chunk):
            doubtful |= extra.str.strip_chars().fill_null("").to_numpy() != ""
        for position in self.spilling:
            following = chunk.column(position + 1).cast(pl.String).str.contains(r"^\d{3}(\.\d+)?\s*$").fill_null(False)
            for index in np.flatnonzero(following.to_numpy() & ~doubtful).tolist():
                if has_spilled(*chunk.cells(index)[position : position + 2]):
                    self._fault(too_many_cells(), chunk, index, position)
        for index in np.flatnonzero(doubtful).tolist():
            self._explain(chunk, index)
        rows = np.flatnonzero(~doubtful)
        if rows.size < len(chunk):
            read, half_hours = {key: numbers[rows] for key, numbers in read.items()}, half_hours[rows]
        if not rows.size:
            return
        places: dict[tuple[int, str], tuple[Slots, Slots]] = {}
        for column in layout.values:
            cells = chunk.column(column.position)
            values = read_values(cells if rows.size == len(chunk) else cells.gather(rows), self.kind, column.unit)
            if (where := (column.offset, column.area)) not in places:
                places = {where: self._months(read, half_hours + column.offset, column)}
            self._stage(chunk, column, rows, values, *places[where])

    def _months(self, read: Mapping[str, Slots], half_hours: Slots, column: ValueColumn) -> tuple[Slots, Slots]:
        """One number for each row's owner, point, series and month; and its half-hour within that month."""
        owner = self.owners.codes.index(column.area) if column.area else read.get(self.kind.owner)
        point = read.get("point", read.get("notified_at", 0))
        day = half_hours // SLOTS_PER_DAY
        whose = point * len(self.owners.codes) + (self.owner if owner is None else owner)
        keys = (whose * len(self.owners.series) + read.get("series", 0)) * MONTHS + MONTH_OF_DAY[day]
        return keys, half_hours - MONTH_START_OF_DAY[day]

    def _stage(self, chunk: Chunk, column: ValueColumn, rows: Slots, values: Slots, keys: Slots, within: Slots) -> None:
        if values.min() <= UNREADABLE:
            explain = Decoder(lambda text: read_value(text, self.kind, column.unit)).why_bad
            for index in rows[values == UNREADABLE].tolist():
                self._fault(explain(chunk.cells(index)[column.position]), chunk, index, column.position)
            given = values > UNREADABLE
            rows, values, keys, within = rows[given], values[given], keys[given], within[given]
            if not rows.size:
                return
        starts = np.flatnonzero(np.concatenate([[True], keys[1:] != keys[:-1]]))
        distinct, firsts, which = np.unique(keys[starts], return_index=True, return_inverse=True)
        blocks = np.array(
            [
                self._block(key, column, chunk, index)
                for key, index in zip(distinct.tolist(), rows[starts[firsts]].tolist(), strict=True)
            ]
        )
        if blocks.min() < 0:
            return
        places = np.repeat(blocks[which] * BLOCK, np.diff(starts, append=keys.size)) + within
        clashes, others = self.staging.put(places, values)
        for at, other in zip(clashes.tolist(), others.tolist(), strict=True):
            cause = _("This gives %(value)s, but another row of this load gives %(other)s for the same half-hour.")
            figures = {"value": thousandths(int(values[at])), "other": thousandths(other)}
            self._fault(cause % figures, chunk, int(rows[at]), column.position)

    def _block(self, key: int, column: ValueColumn, chunk: Chunk, index: int) -> int:
        whose, month = divmod(key, MONTHS)
        whose, series = divmod(whose, len(self.owners.series))
        point, owner = divmod(whose, len(self.owners.codes))
        series = self.owners.series.index(column.series) if column.series else series
        try:
            return self.staging.block_of(self.owners.address(owner, point, series, add_months(FIRST_DAY, month)))
        except BadCell as error:
            self._fault(str(error), chunk, index, self.layout.keys.get("point"))
            return -1

    def _explain(self, chunk: Chunk, index: int) -> None:
        """Say what is wrong with a row's keys, unless it is a blank, total, unit, header or note row."""
        layout = self.layout
        cells = chunk.cells(index)
        filled = [cell for cell in cells if cell]
        cells += [""] * (len(layout.header) - len(cells))
        has_values = any(cells[column.position] for column in layout.values)
        if not filled or filled == [cell for cell in layout.subheading if cell]:
            return
        causes = {
            at: why for key, decode in self.decoders.items() if (why := decode.why_bad(cells[at := layout.keys[key]]))
        }
        unread = [cells[at] for at in causes if cells[at]] or filled[:1]
        is_note = (len(filled) == 1 and not has_values) or is_footnote(cells)
        is_heading = is_unit_row(cells) or cells == layout.header or _WEEKDAYS.fullmatch(narrow("".join(filled)))
        if is_note or (causes and is_heading):
            self._check_title(chunk, index, cells)
            return
        if causes and any(map(is_total_label, unread)):
            return
        if any(cells[len(layout.header) :]):
            self._fault(too_many_cells(), chunk, index, None)
        elif not causes:
            self._fault(_("Its slot and its times are not the same half-hour."), chunk, index, None)
        for position, cause in causes.items():
            self._fault(cause, chunk, index, position)

    def _check_title(self, chunk: Chunk, index: int, cells: Sequence[str]) -> None:
        """A row among or below the values must not contradict how they are being read."""
        if not self.owners.options.unit and (units := units_against(self.layout, cells)):
            self._fault(several_units(units), chunk, index, None)
        titled = self.words.titled(cells, self.kind.owner)
        if self.kind.owner in self.layout.keys or titled == self.layout.titled_owner:
            titled = ""
        if "series" not in self.layout.keys and self.layout.shape != "rows":
            titled = titled or (text if self.words.series_in(text := "".join(cells)) else "")
        if titled:
            cause = _("Another block begins here, for %(text)s. Give each its own file or sheet.")
            self._fault(cause % {"text": quoted(titled)}, chunk, index, None)

    def _fault(self, cause: str, chunk: Chunk, index: int, position: int | None) -> None:
        fault = self.layout.fault(cause, chunk.first_row + index, position)
        if fault not in self.faults[-MOST_FAULTS_LISTED:]:
            self.faults.append(fault)
        if len(self.faults) >= MOST_FAULTS_SOUGHT:
            raise refusal_for(self.faults)

    def _read_series(self, text: str) -> int:
        self._check_unit(text)
        stated = self.owners.options.series
        if (series := self.words.series_in(text)) is None or stated not in ("", series):
            allowed = stated or ", ".join(self.kind.series)
            raise BadCell(_("%(text)s is not one of: %(allowed)s") % {"text": quoted(text), "allowed": allowed})
        return self.owners.series.index(series)

    def _read_unit(self, text: str) -> int:
        self._check_unit(text)
        return 0

    def _check_unit(self, text: str) -> None:
        if not self.owners.options.unit and units_in(text) - {self.layout.values[0].unit}:
            raise BadCell(_("%(text)s is not the unit of the other rows.") % {"text": quoted(text)})


def refusal_for(faults: Sequence[Fault]) -> FileRefused:
    return FileRefused(sorted(faults, key=lambda fault: (fault.file, fault.row or 0)))
