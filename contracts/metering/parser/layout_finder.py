"""Working out a table's layout from its first rows. Where they leave a doubt, the file is refused with a question."""

import re
from difflib import get_close_matches

from django.utils.translation import gettext as _

from backoffice.tables.cells import (
    bare_header_key,
    header_key,
    narrow,
    parse_date,
    parse_moment,
    parse_number,
    quoted,
)
from backoffice.tables.table import Table
from contracts.metering.parser.grids import find_grid
from contracts.metering.parser.header_row import find_header
from contracts.metering.parser.imbalance import imbalance_layout
from contracts.metering.parser.layout import Layout, ValueColumn
from contracts.metering.parser.options import ReadOptions
from contracts.metering.parser.split_dates import joined
from contracts.metering.parser.time_cells import read_time
from contracts.metering.parser.units import with_units
from contracts.metering.parser.vocabulary import KEY_LABELS, ONE_PRICE, Vocabulary, without_unit
from contracts.metering.series import SeriesKind

TIME_KEYS = ("slot", "time", "start", "end")


# The day that the file was made is not the day of its values.
_ABOUT_THE_FILE = re.compile("作成|更新|出力|登録|通告|creat|updat|export", re.IGNORECASE)
_IN_UTC = re.compile(r"\b(?:UTC|GMT)\b(?! ?\+ ?0?9)", re.IGNORECASE)


def find_layout(table: Table, kind: SeriesKind, options: ReadOptions) -> Layout:
    words = Vocabulary(kind)
    if kind.owner == "area" and (layout := imbalance_layout(table, words, options.area)):
        return layout
    table = joined(table, words)
    layout = Layout(table, *find_header(table, words, options))
    titles = (words.titled(cells, kind.owner) for cells in layout.titles)
    layout.titled_owner = next(filter(None, titles), "")
    mapped = _mapped(layout, options)
    _find_keys(layout, words, mapped)
    if not find_grid(layout, options.times):
        _find_values(layout, kind, words, options, mapped)
    _check_keys(layout, kind, options)
    _name_series(layout, kind, options)
    layout.values = with_units(layout, kind, options.unit)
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
    return "slot" if key == "time" and layout.has_slots(position) else key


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
