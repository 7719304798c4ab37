"""Days, slots and times as counts of half-hours. A half-hour's own number is that of the boundary where it starts."""

import re
from datetime import date, timedelta
from typing import NamedTuple

from django.utils.translation import gettext as _

from backoffice.tables.cells import BadCell, narrow, parse_clock, parse_date, parse_moment, quoted, split_date
from tariffs.periods import SLOTS_PER_DAY, midnight

FIRST_DAY = date(1949, 12, 1)
HALF_HOUR = timedelta(minutes=30)
_SLOT = re.compile(r"(?:第|no\.?|#|slot_?|コマ)? ?(\d\d?)(?:\.0+)? ?(?:コマ目?)?", re.ASCII | re.IGNORECASE)
_END_DATE = re.compile(r"~ ?\d{4}[-/]\d\d?[-/]\d\d?[ T]")
_RANGE = re.compile(r"([^~-]*?) ?(?:[~ー-]|から|to) ?([^~-]*?)(?:まで)?")


class Time(NamedTuple):
    """`boundary` counts from the day's start, or from `FIRST_DAY` where the cell has a date too."""

    boundary: int
    is_dated: bool = False
    is_range: bool = False
    is_2400: bool = False


def day_start(day: date) -> int:
    return (day - FIRST_DAY).days * SLOTS_PER_DAY


def read_day(text: str) -> int:
    return day_start(parse_date(text))


def read_slot(text: str) -> int:
    """Counted from zero."""
    if (found := _SLOT.fullmatch(narrow(text))) and 1 <= int(found[1]) <= SLOTS_PER_DAY:
        return int(found[1]) - 1
    raise BadCell(_("%(text)s is not a slot. Slots run from 1 to 48.") % {"text": quoted(text)})


def read_time(text: str) -> Time:
    """A time or a range of half an hour, with or without its date. A range gives its start."""
    try:
        day, clock = split_date(text)
    except BadCell:
        if re.match(r"\d{4}[-/年]\d\d?[-/月]|\d{8}|[令平昭RHS]", narrow(text)):
            raise
        day, clock = None, narrow(text)
    clock = _END_DATE.sub("~", clock) if day else clock
    if found := _RANGE.fullmatch(clock):
        start, end = found.groups()
        first = _boundary(start, text) if start else _range_end(end, text) - 1
        if (end and (_range_end(end, text) - first) % SLOTS_PER_DAY != 1) or first == SLOTS_PER_DAY:
            raise BadCell(_("%(text)s is not one half-hour.") % {"text": quoted(text)})
        return Time(first % SLOTS_PER_DAY + (day_start(day) if day else 0), bool(day), is_range=True)
    if day is None:
        boundary = _boundary(clock, text)
        return Time(boundary, is_2400=boundary == SLOTS_PER_DAY)
    since = parse_moment(text) - midnight(FIRST_DAY)
    return Time(_whole(since, text), is_dated=True, is_2400=clock.startswith("24"))


def read_end(text: str) -> int:
    """The time in an end column that stands beside a start column."""
    return _range_end(text, text) if re.fullmatch(r"\d\d?:[25]9(:59)?", narrow(text)) else read_time(text).boundary


def marked_by(first: int, last: int, *, has_2400: bool) -> str:
    """Whether times that run from `first` to `last` mark starts or ends. Empty if they could be either."""
    ends = (first % SLOTS_PER_DAY, last % SLOTS_PER_DAY)
    if has_2400:
        return "end" if ends[0] or first == last else ""
    return {(0, SLOTS_PER_DAY - 1): "start", (1, 0): "end"}.get(ends, "")


def cannot_tell() -> str:
    return _("The times could mark the start or the end of each half-hour. Say which (--times start or --times end).")


def _boundary(clock: str, text: str) -> int:
    # A spreadsheet makes 0 and 30 of 0000 and 0030.
    return _whole(parse_clock(clock.zfill(4) if clock in ("0", "30") else clock), text)


def _range_end(clock: str, text: str) -> int:
    """`0:00-0:29` is also one half-hour."""
    since = parse_clock(clock)
    return since // HALF_HOUR + 1 if since % HALF_HOUR >= timedelta(minutes=29) else _whole(since, text)


def _whole(since: timedelta, text: str) -> int:
    if since % HALF_HOUR:
        raise BadCell(_("%(text)s is not on the hour or the half-hour.") % {"text": quoted(text)})
    return since // HALF_HOUR
