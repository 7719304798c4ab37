"""Grids of days by 48 half-hours, either way round."""

import re
from collections.abc import Mapping, Sequence
from datetime import date

from django.utils.translation import gettext as _

from backoffice.tables.cells import narrow, parse_date, parse_number, quoted
from contracts.metering.parser.layout import Layout, ValueColumn, passes
from contracts.metering.parser.time_cells import Time, day_start, read_slot, read_time
from tariffs.periods import SLOTS_PER_DAY

FEWEST_ACROSS = 24


def slot_headings(cells: Sequence[str]) -> dict[int, Time]:
    """By position, where a row is a grid's header with the half-hours across it. A slot number counts as a range."""
    if len(cells) < FEWEST_ACROSS or any(passes(parse_date, cell) for cell in cells[:4]):
        return {}
    plain = [_without_note(cell) for cell in cells]
    slots = {at: Time(read_slot(cell), is_range=True) for at, cell in enumerate(plain) if passes(read_slot, cell)}
    times = {at: read_time(cell) for at, cell in enumerate(plain) if passes(read_time, cell)}
    found = max(slots, times, key=len)
    return found if len({time.boundary for time in found.values()}) >= FEWEST_ACROSS else {}


def day_headings(cells: Sequence[str]) -> dict[int, date]:
    """By position, where a row is a grid's header with the days across it."""
    days = {at: parse_date(cell) for at, cell in enumerate(cells) if at and passes(parse_date, cell)}
    others = (cell for at, cell in enumerate(cells) if at not in days)
    return {} if any(passes(parse_number, cell) or passes(read_time, cell) for cell in others) else days


def find_grid(layout: Layout, stated_times: str) -> bool:
    """Fill in the value columns, if the table is a grid."""
    if slots := slot_headings(layout.header):
        layout.shape = "slots-across"
        layout.keys = {key: at for key, at in layout.keys.items() if key not in ("slot", "time", "start", "end")}
        layout.values = _slot_columns(layout, slots, stated_times)
    elif (days := day_headings(layout.header)) and "date" not in layout.keys:
        layout.shape = "days-across"
        layout.values = [ValueColumn(at, "", offset=day_start(day)) for at, day in days.items()]
        if not (layout.clock or "slot" in layout.keys) and layout.has_slots(0):
            layout.keys["slot"] = 0
    else:
        return False
    # A heading that cannot be read, among those that can, is a column that would be lost.
    for position in layout.free:
        heading = layout.header[position]
        if position > layout.values[0].position and re.match(r"\d+[:/.-]\d|\d+$", narrow(heading)):
            raise layout.refusal(_("%(text)s is not a day or a half-hour.") % {"text": quoted(heading)})
    return True


def _slot_columns(layout: Layout, slots: Mapping[int, Time], stated_times: str) -> list[ValueColumn]:
    boundaries = [time.boundary for time in slots.values()]
    if len(boundaries) != SLOTS_PER_DAY:
        cause = _("A grid needs 48 half-hours across. This one has %(count)d.")
        raise layout.refusal(cause % {"count": len(boundaries)})
    if all(time.is_range for time in slots.values()):
        layout.times = "slots" if passes(read_slot, _without_note(layout.header[min(slots)])) else "ranges"
    else:
        if boundaries[-2:] == [SLOTS_PER_DAY - 1, 0] and stated_times != "start":
            boundaries[-1] = SLOTS_PER_DAY
        layout.times = stated_times or ("end" if SLOTS_PER_DAY in boundaries else "start")
    if boundaries.index(min(boundaries)) not in (0, SLOTS_PER_DAY - 1) and layout.times != "slots":
        raise layout.refusal(_("A grid's day must begin at midnight."))
    shift = layout.times == "end"
    return [ValueColumn(at, "", offset=boundary - shift) for at, boundary in zip(slots, boundaries, strict=True)]


def _without_note(heading: str) -> str:
    return re.sub(r" ?[(\[].*[)\]]$", "", narrow(heading))
