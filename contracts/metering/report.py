"""How a load read its files, and what it changes. The preview shows it, and the upload keeps it."""

from collections import defaultdict
from collections.abc import Callable
from datetime import date, timedelta
from operator import itemgetter
from typing import Any

import msgspec
import numpy as np
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from backoffice import figures
from backoffice.import_result import Loaded
from contracts.metering.parser.layout import Layout, ValueColumn
from contracts.metering.series import SERIES_LABELS, UNIT_LABELS
from contracts.metering.store import Address, Stored
from tariffs.periods import SLOTS_PER_DAY, Period, slot_label
from tariffs.rating.slots import MISSING, Mask, Slots, thousandths

MOST_CHANGES_LISTED = 100
SUMMED_AT_ONCE = 50
MOST_TABLES_DESCRIBED = 40
TIMES_LABELS = {
    "slots": _("Slot numbers"),
    "ranges": _("Time ranges"),
    "start": _("Times mark the start"),
    "end": _("Times mark the end"),
}
SHAPE_LABELS = {
    "rows": _("A row for each half-hour"),
    "slots-across": _("A row for each day"),
    "days-across": _("A column for each day"),
}


class TableRead(msgspec.Struct):
    name: str
    encoding: str
    header_row: int
    shape: str
    times: str
    # Each as its heading, its series and its unit.
    columns: list[tuple[str, str, str]]
    ignored: list[str]

    @classmethod
    def of(cls, layout: Layout) -> "TableRead":
        def heading(column: ValueColumn) -> str:
            ends = (layout.values[0], layout.values[-1]) if layout.shape != "rows" else [column]
            return " … ".join(layout.heading(end.position) for end in ends)

        columns = list(dict.fromkeys((heading(column), column.series, column.unit) for column in layout.values))
        ignored = [layout.header[position] for position in layout.free if layout.header[position]]
        table = layout.table
        return cls(table.name, table.encoding, layout.header_row, layout.shape, layout.times, columns, ignored)

    @property
    def manner(self) -> list[StrOrPromise]:
        return [SHAPE_LABELS[self.shape], TIMES_LABELS[self.times]]

    @property
    def described_columns(self) -> list[tuple[str, StrOrPromise, StrOrPromise]]:
        return [(heading, SERIES_LABELS.get(series, "*"), UNIT_LABELS[unit]) for heading, series, unit in self.columns]


class ChangedValue(msgspec.Struct):
    owner: str
    series: str
    day: date
    slot: int
    before: str
    after: str

    @property
    def series_label(self) -> StrOrPromise:
        return SERIES_LABELS[self.series]

    @property
    def half_hour(self) -> str:
        return slot_label(self.slot)


class Report(msgspec.Struct, omit_defaults=True):
    """Counts are of half-hourly values."""

    tables: list[TableRead] = []
    notes: list[str] = []
    warnings: list[str] = []
    owners: int = 0
    added: int = 0
    changed: int = 0
    unchanged: int = 0
    changes: list[ChangedValue] = []
    # By series and day: the sum of the values given, and how many there were.
    days: dict[str, dict[date, tuple[int, int]]] = {}

    def summary(self) -> str:
        return Loaded(self.added, self.changed, self.unchanged).summary()

    @property
    def first_day(self) -> date | None:
        return min((day for days in self.days.values() for day in days), default=None)

    @property
    def last_day(self) -> date | None:
        return max((day for days in self.days.values() for day in days), default=None)

    def upload_fields(self) -> dict[str, Any]:
        kept = {name: getattr(self, name) for name in ("first_day", "last_day", "added", "changed")}
        return kept | {"report_json": msgspec.json.encode(self).decode()}


class Tally:
    """Compares months with what is stored, and keeps the report."""

    def __init__(self, report: Report, name_of: Callable[[Address], str]) -> None:
        self.report, self.name_of = report, name_of
        self._waiting: dict[tuple[str, date], list[Slots]] = defaultdict(list)
        self._months: dict[tuple[str, date], Any] = {}

    def merge(self, address: Address, values: Slots, supplied: Mask, stored: Stored | None) -> Slots | None:
        """The month's new values, or None if it would stay as it is."""
        report, given = self.report, int(np.count_nonzero(supplied))
        self._add_days(address, values, supplied)
        if stored is None:
            report.added += given
            return values if given else None
        differs = supplied & (values != stored.values)
        replaced = np.flatnonzero(differs & (stored.values != MISSING))
        count = int(np.count_nonzero(differs))
        report.added += count - replaced.size
        report.changed += replaced.size
        report.unchanged += given - count
        for index in replaced[: MOST_CHANGES_LISTED - len(report.changes)].tolist():
            day, slot = divmod(index, SLOTS_PER_DAY)
            before, after = (shown(int(month[index])) for month in (stored.values, values))
            when = address.month + timedelta(days=day)
            report.changes.append(ChangedValue(self.name_of(address), address.series, when, slot + 1, before, after))
        return np.where(supplied, values, stored.values) if count else None

    def finish(self) -> Report:
        for key in list(self._waiting):
            self._sum_up(key)
        for (series, month), totals in sorted(self._months.items(), key=itemgetter(0)):
            days = zip(Period.of_month(month).each_day(), *totals.tolist(), strict=True)
            self.report.days.setdefault(series, {}).update({day: (total, count) for day, total, count in days if count})
        return self.report

    def _add_days(self, address: Address, values: Slots, supplied: Mask) -> None:
        key = (address.series, address.month)
        waiting = self._waiting[key]
        waiting.append(values if supplied.all() else np.where(supplied, values, MISSING))
        if len(waiting) == SUMMED_AT_ONCE:
            self._sum_up(key)

    def _sum_up(self, key: tuple[str, date]) -> None:
        by_day = np.stack(waiting := self._waiting.pop(key)).reshape(len(waiting), -1, SLOTS_PER_DAY)
        present = by_day != MISSING
        by_day *= present
        # Python's integers, because a day's sum over every contract can pass 64 bits.
        totals = np.array([by_day.sum(axis=(0, 2)), np.count_nonzero(present, axis=(0, 2))], object)
        self._months[key] = self._months.get(key, 0) + totals


def shown(value: int) -> str:
    return figures.MISSING if value == MISSING else thousandths(value)
