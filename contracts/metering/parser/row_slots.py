"""The half-hour of each row, from whichever of date, slot and times the table has."""

from collections.abc import Callable, Mapping

import numpy as np
from django.utils.translation import gettext as _

from backoffice.tables.cells import BadCell, quoted
from contracts.metering.parser.chunks import BAD, Decoder, chunks_of
from contracts.metering.parser.layout import Layout
from contracts.metering.parser.time_cells import cannot_tell, marked_by, read_day, read_end, read_slot, read_time
from tariffs.periods import SLOTS_PER_DAY
from tariffs.rating.slots import Mask, Slots

FEWEST_HOURS = 12


class Timing:
    """`decoders` are by key; `half_hours` combines what they give."""

    def __init__(self, layout: Layout, stated_times: str) -> None:
        self.layout, self.has_2400 = layout, False
        keys, clock = layout.keys, layout.clock
        self.has_ranges = bool(clock and layout.mostly(keys[clock], lambda cell: read_time(cell).is_range))
        readers: dict[str, Callable[[str], int]] = {"slot": read_slot}
        if not layout.is_dated:
            readers["date"] = read_day
        if clock:
            readers[clock] = self._read_clock
        if clock != "end":
            readers["end"] = read_end
        self.decoders = {key: Decoder(read) for key, read in readers.items() if key in keys}
        if not layout.times:
            layout.times = self._times(stated_times)
        if layout.times == "start" and clock:
            self.decoders[clock] = Decoder(self._read_start)

    def half_hours(self, read: Mapping[str, Slots]) -> tuple[Slots, Mask | None]:
        """Also the rows whose slot and times disagree."""
        layout = self.layout
        day = read.get("date", 0)
        if layout.clock is None:
            return day + read.get("slot", 0), None  # type: ignore[return-value]
        clock = read[layout.clock]
        if "slot" in read:
            late = (clock - read["slot"]) % SLOTS_PER_DAY
            disagree = late > 1 if layout.clock == "time" and not self.has_ranges else late != (layout.clock == "end")
            starts = clock - late if layout.is_dated else day + read["slot"]
            # Slot 48 a day away from slot 47 has its midnight under the wrong date.
            a_day_off = np.isin(np.diff(starts), (1 - SLOTS_PER_DAY, 1 + SLOTS_PER_DAY))
            disagree[1:] |= a_day_off & (read["slot"][1:] == SLOTS_PER_DAY - 1)
            return starts, disagree
        if layout.wraps:
            clock = np.where(clock % SLOTS_PER_DAY == 0, clock + SLOTS_PER_DAY, clock)
        starts = day + clock - (layout.times == "end")
        if layout.clock != "end" and "end" in read:
            return starts, (read["end"] - starts) % SLOTS_PER_DAY != 1
        return starts, None

    def _read_clock(self, text: str) -> int:
        time = read_time(text)
        if (time.is_dated, time.is_range) != (self.layout.is_dated, self.has_ranges):
            raise BadCell(_("%(text)s is not written like the other times in its column.") % {"text": quoted(text)})
        self.has_2400 |= time.is_2400
        return time.boundary

    def _read_start(self, text: str) -> int:
        if read_time(text).is_2400:
            raise BadCell(_("24:00 cannot be the start of a half-hour."))
        return self._read_clock(text)

    def _times(self, stated: str) -> str:
        layout = self.layout
        if "slot" in layout.keys:
            return "slots"
        if self.has_ranges or ("end" in layout.keys and layout.clock != "end"):
            return "ranges"
        stated = stated or {"start": "start", "end": "end"}.get(layout.clock or "", "")
        span = self._survey()
        if span is None:
            return stated or "start"
        first, last, opens_at, wraps = span
        if wraps and opens_at == 1:
            # Under a date of its own, that 0:00 could be either end of the day.
            found = "end" if layout.shape == "days-across" else ""
        else:
            found = marked_by(first, last, has_2400=self.has_2400)
        if not (times := stated or found):
            raise layout.refusal(cannot_tell(), layout.keys[layout.clock or ""])
        layout.wraps = times == "end" and wraps and not self.has_2400 and (opens_at != 0 or not stated)
        return times

    def _survey(self) -> tuple[int, int, int, bool] | None:
        """The earliest and latest times, the first row's time of day, and whether 0:00 follows 23:30 on one date."""
        layout, seen, wraps, opens_at = self.layout, set[int](), False, None
        for chunk in chunks_of(layout, [layout.keys[key] for key in self.decoders]):
            read = [decode(chunk.column(layout.keys[key])) for key, decode in self.decoders.items()]
            moments = np.sum(read, axis=0)[np.min(read, axis=0) > BAD]
            if opens_at is None and moments.size > 1 and moments[1] - moments[0] == SLOTS_PER_DAY - 1:
                # The same, with the newest first.
                opens_at, wraps = 1, not moments[0] % SLOTS_PER_DAY
            if moments.size:
                opens_at = int(moments[0]) % SLOTS_PER_DAY if opens_at is None else opens_at
                wraps |= bool(((np.diff(moments) == 1 - SLOTS_PER_DAY) & (moments[1:] % SLOTS_PER_DAY == 0)).any())
                seen.update(np.unique(moments).tolist())
        if len(seen) >= FEWEST_HOURS and not any(moment % 2 for moment in seen):
            cause = _("Every time is on the hour. Billing needs a value for each half-hour.")
            raise layout.refusal(cause, layout.keys[layout.clock or ""])
        return None if opens_at is None else (min(seen), max(seen), opens_at, wraps)
