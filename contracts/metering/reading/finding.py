"""Working out a table's layout from its first rows. Where they leave a doubt, the file is refused with a question."""

import re
from difflib import get_close_matches
from itertools import product, takewhile

from django.utils.translation import gettext as _

from backoffice.errors import Fault, FileRefused
from backoffice.tables.cells import (
    bare_header_key,
    header_key,
    narrow,
    parse_date,
    parse_moment,
    parse_number,
    quoted,
    split_date,
)
from backoffice.tables.reading import NoHeader
from backoffice.tables.table import Table
from contracts.metering.reading.grids import day_headings, find_grid, slot_headings
from contracts.metering.reading.headings import KEY_LABELS, ONE_PRICE, Vocabulary, without_unit
from contracts.metering.reading.joining import joined
from contracts.metering.reading.layout import Layout, ValueColumn, passes
from contracts.metering.reading.options import ReadOptions
from contracts.metering.reading.times import read_slot, read_time
from contracts.metering.reading.units import is_unit_row, with_units
from contracts.metering.series import SeriesKind
from contracts.models import Area

TIME_KEYS = ("slot", "time", "start", "end")
# The imbalance price file has a pair of price and flag for each area: surplus first, then shortage.
IMBALANCE_KEYS = {"date": 1, "slot": 2, "start": 3, "end": 4}
IMBALANCE_AREAS = {41: Area.values[:9], 9: Area.values[9:]}


# The day that the file was made is not the day of its values.
_ABOUT_THE_FILE = re.compile("作成|更新|出力|登録|通告|creat|updat|export", re.IGNORECASE)
_IN_UTC = re.compile(r"\b(?:UTC|GMT)\b(?! ?\+ ?0?9)", re.IGNORECASE)
MOST_TITLE_ROWS_WITH_FIGURES = 5


def find_layout(table: Table, kind: SeriesKind, options: ReadOptions) -> Layout:
    words = Vocabulary(kind)
    if kind.owner == "area" and (layout := _imbalance_file(table, words, options.area)):
        return layout
    table = joined(table, words)
    layout = Layout(table, *find_header(table, words, options))
    titles = (words.titled(cells, kind.owner) for number, cells in table.head if number < layout.header_row)
    layout.titled_owner = next(filter(None, titles), "")
    mapped = _mapped(layout, options)
    _find_keys(layout, words, mapped)
    if not find_grid(layout, options.times):
        _find_values(layout, kind, words, options, mapped)
    _check_keys(layout, kind, options)
    _name_series(layout, kind, options)
    layout.values = with_units(layout, kind, options.unit)
    return layout


def find_header(table: Table, words: Vocabulary, options: ReadOptions) -> tuple[int, list[str]]:
    """The row with the most headings that mean something; failing that, the last row of words."""
    mapped = {key for heading, _meaning in options.columns for key in (header_key(heading), bare_header_key(heading))}

    def score(cells: list[str]) -> int:
        known = sum(
            bool(words.key(cell) or words.series_in(cell) or bare_header_key(cell) in mapped)
            for cell in set(cells)
            if cell
        )
        days = day_headings(cells)
        # A title's `from, ～, to` is not a row of days.
        across = max(len(slot_headings(cells)), 2 * sum(at + 1 in days or at - 1 in days for at in days) - 1)
        is_title = across < 1 and any(passes(split_date, cell) or passes(parse_number, cell) for cell in cells)
        return min(known, 2) if is_title else max(known, across) + known

    def is_data(cells: list[str]) -> bool:
        return any(passes(split_date, cell) for cell in cells) and any(passes(parse_number, cell) for cell in cells)

    # A title can hold a known word and its value, as in `契約, C1`, so a header needs more than that.
    wide = [row for row in table.head if sum(map(bool, row[1])) > 1]
    # Nor may it come after a block of values, which would then be lost.
    data = [number for number, cells in wide if is_data(cells)][MOST_TITLE_ROWS_WITH_FIGURES:]
    best = max((row for row in wide if not data or row[0] < data[0]), key=lambda row: score(row[1]), default=None)
    if best and score(best[1]) > 2:
        return best
    above = [row for row in takewhile(lambda row: not is_data(row[1]), wide) if not is_unit_row(row[1])]
    if not above or len(above) == len(wide):
        cause = _("No header row was found. It needs a date, a slot or time, and at least one column of values.")
        # A sheet of notes can be passed over, but not one of values.
        raise (FileRefused if data else NoHeader)([Fault(table.name, str(cause))])
    return above[-1]


def _imbalance_file(table: Table, words: Vocabulary, only_area: str) -> Layout | None:
    marks = "".join(cells[0][:1] or " " for _number, cells in table.head)
    if not re.match("H*TD", marks):
        return None
    number, header = table.head[marks.index("T")]
    layout = Layout(table, number, header, dict(IMBALANCE_KEYS))
    header = header[:-1] if len(header) - 1 in IMBALANCE_AREAS and not header[-1] else header
    if len(header) not in IMBALANCE_AREAS:
        raise layout.refusal(_("An imbalance price file has 41 columns, or 9 for Okinawa."))
    columns = product(("surplus_price", "shortage_price"), IMBALANCE_AREAS[len(header)])
    for at, (series, usual) in zip(range(5, len(header), 2), columns, strict=True):
        area = next((area for name, area in words.areas.items() if name in header_key(header[at])), usual)
        if not only_area or words.area_in(only_area) == area:
            layout.values.append(ValueColumn(at, series, "yen", area=area))
    if not layout.values:
        raise layout.refusal(_("No column is headed %(text)s.") % {"text": quoted(only_area)})
    return layout


def _mapped(layout: Layout, options: ReadOptions) -> list[tuple[int, str]]:
    mapped = []
    for heading, meaning in options.columns:
        found = [at for at, cell in enumerate(layout.header) if header_key(cell) == header_key(heading)] or [
            at
            for at, cell in enumerate(layout.header)
            if header_key(heading) in (without_unit(cell), bare_header_key(cell))
        ]
        if len(found) != 1:
            cause = _("Several columns are headed %(text)s.") if found else _("No column is headed %(text)s.")
            raise layout.refusal(f"{cause % {'text': quoted(heading)}} {_headings(layout)}")
        mapped.append((found[0], meaning))
    return mapped


def _find_keys(layout: Layout, words: Vocabulary, mapped: list[tuple[int, str]]) -> None:
    chosen = {meaning: position for position, meaning in mapped if meaning in KEY_LABELS}
    free = [position for position in range(len(layout.header)) if position not in dict(mapped)]
    for position in free:
        key = words.key(layout.header[position])
        if key == "series" and not any(map(words.series_in, layout.sample(position))):
            continue
        key = _by_content(layout, position, key) if key in ("date", "slot", "time") else key
        if key in layout.keys:
            cause = _("Two columns give the %(key)s. Say which to read (--column HEADER=%(name)s).")
            raise layout.refusal(cause % {"key": KEY_LABELS[key], "name": key}, position)
        if key and key not in chosen:
            layout.keys[key] = position
    layout.keys |= chosen
    unknown = [
        position
        for position in free
        if position in layout.free
        and not (words.series_in(layout.header[position]) or _ABOUT_THE_FILE.search(layout.header[position]))
    ]
    if "date" not in layout.keys and not layout.keys.keys() & {"time", "start", "end"}:
        _only(layout, "time", [at for at in unknown if _by_content(layout, at, "") == "time"])
    vars(layout).pop("is_dated", None)
    if "date" not in layout.keys and not layout.is_dated:
        _only(layout, "date", [at for at in unknown if _by_content(layout, at, "") == "date"])
    if not layout.keys.keys() & set(TIME_KEYS):
        _only(layout, "time", [at for at in unknown if _by_content(layout, at, "") == "time"])
        vars(layout).pop("is_dated", None)


def _by_content(layout: Layout, position: int, key: str) -> str:
    """Headings such as 時刻 and 日時 are used for several things."""
    if layout.mostly(position, parse_date) and (key != "time" or not layout.mostly(position, parse_moment)):
        return "date"
    if layout.mostly(position, lambda cell: not cell.isdigit() and read_time(cell)):
        return "time"
    slots = [read_slot(cell) for cell in layout.sample(position) if passes(read_slot, cell)]
    # Numbers that stop at 24 may be hours.
    return "slot" if key == "time" and layout.mostly(position, read_slot) and max(slots) >= 24 else key


def _only(layout: Layout, key: str, positions: list[int]) -> None:
    if len(positions) == 1:
        layout.keys[key] = positions[0]


def _find_values(
    layout: Layout, kind: SeriesKind, words: Vocabulary, options: ReadOptions, mapped: list[tuple[int, str]]
) -> None:
    layout.values = [ValueColumn(position, meaning) for position, meaning in mapped if meaning in kind.series]
    if layout.values:
        return
    free = [position for position in layout.free if position not in dict(mapped)]
    for position in free:
        heading = layout.header[position]
        if series := words.series_in(heading):
            layout.values.append(ValueColumn(position, series))
        elif kind.owner == "area" and ((area := words.area_in(heading)) or without_unit(heading) in ONE_PRICE):
            if not options.area or area in (None, options.area):
                layout.values.append(ValueColumn(position, "", area=area or ""))
        elif not options.series and (near := get_close_matches(without_unit(heading), list(words.series), 1, 0.8)):
            # Ignoring a misspelt heading would silently drop its values.
            cause = _("%(text)s is not a known heading. Did you mean %(column)s?")
            raise layout.refusal(cause % {"text": quoted(heading), "column": words.series[near[0]]})
    if options.series:
        layout.values = [column for column in layout.values if column.series in ("", options.series)]
    if not layout.values and (options.series or "series" in layout.keys):
        numeric = [position for position in free if layout.mostly(position, parse_number)]
        named = any(words.series_in(layout.header[position]) for position in numeric)
        layout.values = [ValueColumn(numeric[0], "")] if len(numeric) == 1 and not named else []
    if not layout.values:
        cause = _("No column is a known series. Say which to read (--column HEADER=%(series)s).")
        raise layout.refusal(f"{cause % {'series': next(iter(kind.series))}} {_headings(layout)}")


def _check_keys(layout: Layout, kind: SeriesKind, options: ReadOptions) -> None:
    has = {
        "date": "date" in layout.keys or layout.is_dated or layout.shape == "days-across",
        "slot": layout.keys.keys() & set(TIME_KEYS) or layout.shape == "slots-across",
        "notified_at": "notified_at" in layout.keys or kind.key != "plans",
    }
    for key, found in has.items():
        if not found:
            cause = _("No column gives the %(key)s. Say which does (--column HEADER=%(name)s).")
            raise layout.refusal(f"{cause % {'key': KEY_LABELS[key], 'name': key}} {_headings(layout)}")
    for position in layout.keys.values():
        is_zoned = any(re.search(r"(Z|UTC|\+\d\d:?\d\d)$", cell) for cell in layout.sample(position))
        if _IN_UTC.search(narrow(layout.header[position]).replace("_", " ")) and not is_zoned:
            raise layout.refusal(_("Times are read as Japan time. Convert these, or end each with Z."), position)
    is_named = kind.owner in layout.keys or getattr(options, kind.owner) or layout.titled_owner
    if not (is_named or all(column.area for column in layout.values)):
        cause = _("The file does not name the %(key)s. Say which it is for (--%(name)s).")
        raise layout.refusal(cause % {"key": KEY_LABELS[kind.owner], "name": kind.owner})


def _name_series(layout: Layout, kind: SeriesKind, options: ReadOptions) -> None:
    if "series" not in layout.keys or any(column.series for column in layout.values):
        layout.keys.pop("series", None)
        # One price serves both directions.
        usual = [options.series] if options.series else list(kind.series) if kind.key in ("prices", "plans") else []
        if not usual and not all(column.series for column in layout.values):
            raise layout.refusal(_("The grid does not name its series. Say which it holds (--series NAME)."))
        layout.values = [
            column._replace(series=series)
            for column in layout.values
            for series in ([column.series] if column.series else usual)
        ]
    seen = set()
    for column in layout.values:
        if (place := (column.series, column.offset, column.area)) in seen:
            raise layout.refusal(_("Another column holds the same values."), column.position)
        seen.add(place)


def _headings(layout: Layout) -> str:
    named = [heading for heading in layout.header if heading]
    return _("The headings are: %(headings)s") % {"headings": ", ".join(named[:30]) + "…" * (len(named) > 30)}
