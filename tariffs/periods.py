"""Days, months and half-hours, in Japan Standard Time. Every range includes its start and excludes its end."""

from collections.abc import Iterable, Iterator
from datetime import date, datetime, timedelta, timezone
from itertools import pairwise

import msgspec

JST = timezone(timedelta(hours=9), "JST")
DAY = timedelta(days=1)
SLOT = timedelta(minutes=30)
SLOTS_PER_DAY = 48


class Period(msgspec.Struct, frozen=True, order=True, array_like=True, gc=False):
    start: date
    end: date

    @classmethod
    def of_month(cls, month: date) -> "Period":
        return cls(month.replace(day=1), add_months(month, 1))

    @classmethod
    def through(cls, first_day: date, last_day: date) -> "Period":
        return cls(first_day, last_day + DAY)

    @classmethod
    def until(cls, start: date, end: date | None) -> "Period":
        """A period that may have no end yet."""
        return cls(start, end or date.max)

    @property
    def days(self) -> int:
        return max(0, (self.end - self.start).days)

    @property
    def slots(self) -> int:
        return self.days * SLOTS_PER_DAY

    @property
    def last_day(self) -> date:
        return self.end - DAY

    @property
    def month(self) -> date:
        """The month that the period belongs to: that of its last day."""
        return self.last_day.replace(day=1)

    def __bool__(self) -> bool:
        return self.start < self.end

    def __contains__(self, day: date) -> bool:
        return self.start <= day < self.end

    def __and__(self, other: "Period") -> "Period":
        return Period(max(self.start, other.start), min(self.end, other.end))

    def each_day(self) -> Iterator[date]:
        return (self.start + timedelta(days=offset) for offset in range(self.days))

    def months(self) -> list[date]:
        months, month = [], self.start.replace(day=1)
        while self and month < self.end:
            months.append(month)
            month = add_months(month, 1)
        return months

    def split_at(self, days: Iterable[date]) -> list["Period"]:
        cuts = sorted({day for day in days if self.start < day < self.end})
        return [Period(start, end) for start, end in pairwise([self.start, *cuts, self.end])] if self else []

    def without(self, others: Iterable["Period"]) -> list["Period"]:
        others = list(others)
        parts = self.split_at(day for other in others for day in (other.start, other.end))
        return [part for part in parts if not any(part.start in other for other in others)]

    def slot_index(self, moment: datetime) -> int:
        """Half-hours from the period's start to a moment, which may lie outside it."""
        return (moment - midnight(self.start)) // SLOT


def add_months(day: date, months: int) -> date:
    """The first day of the month that many months away."""
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    return date(year, month + 1, 1)


def midnight(day: date) -> datetime:
    return datetime(day.year, day.month, day.day, tzinfo=JST)


def slot_label(slot: int) -> str:
    """Slot 1 is `00:00-00:30`."""
    return "-".join(f"{half // 2:02}:{half % 2 * 30:02}" for half in (slot - 1, slot))
