"""The unit of each column: stated by the clerk, or in its heading, a row of units, a column of units or the title."""

import re
from collections.abc import Iterator, Sequence

from django.utils.translation import gettext as _

from backoffice.tables.cells import header_key, narrow, parse_number, quoted
from backoffice.tables.records import UNIT_WORDS
from backoffice.tables.table import is_total_label
from contracts.metering.parser.layout import Layout, ValueColumn, has_number, passes
from contracts.metering.parser.vocabulary import units_in, without_unit
from contracts.metering.series import SeriesKind

# A title may state the contract's size, which says nothing about the values.
_ABOUT_SOMETHING_ELSE = re.compile(r"契約 ?(?:電力(?!量)|kw)|容量|定格|最大|会社|御中|contract ?kw|rated|peak", re.I)
_SAYS_UNIT = re.compile("単位|unit", re.IGNORECASE)
_NOT_YEN_PER_KWH = re.compile(r"mwh|銭|千円|税込|incl", re.IGNORECASE)


def is_unit_row(cells: Sequence[str]) -> bool:
    def is_unit(cell: str) -> bool:
        plain = narrow(cell).strip("()[]").casefold()
        return (
            plain in UNIT_WORDS
            or plain in ("単位", "unit", "hh:mm", "円/kwh")
            or (len(plain) < 12 and bool(units_in(cell)))
        )

    return all(is_unit(cell) and without_unit(cell) in ("", header_key(cell)) for cell in cells if cell)


def with_units(layout: Layout, kind: SeriesKind, stated: str) -> list[ValueColumn]:
    if not stated and kind.unit == "yen":
        _check_prices(layout)
    if stated or len(kind.units) == 1:
        layout.keys.pop("unit", None)
        return [column._replace(unit=stated or kind.unit) for column in layout.values]
    for position in layout.free:
        cells = layout.sample(position)
        if not layout.header[position] and len(cells) > 1 and is_unit_row(cells) and units_in(cells[0]):
            layout.keys.setdefault("unit", position)
    unit_rows, shared, columns = [*_unit_rows(layout), layout.subheading], _shared_units(layout), []
    for column in layout.values:
        at = column.position
        own = units_in(layout.header[at]).union(*(units_in(cells[at]) for cells in unit_rows if at < len(cells)))
        found = own or shared or {kind.unit}
        if len(found) > 1:
            raise layout.refusal(several_units(found), at)
        if (unit := min(found)) not in kind.units:
            cause = _("The unit %(unit)s cannot be read. Convert the values to kWh, MWh, kW or MW.")
            raise layout.refusal(cause % {"unit": unit}, at)
        columns.append(column._replace(unit=unit))
    return columns


def units_against(layout: Layout, cells: Sequence[str]) -> set[str]:
    """The units at odds, if a skipped row such as a footnote names another than the table's."""
    used = {column.unit for column in layout.values}
    named = _title_units(layout, cells) if not has_number(cells) else set()
    return named | used if named - used and "yen" not in used else set()


def several_units(units: set[str]) -> str:
    cause = _("The file names several units (%(units)s). Say which applies (--unit).")
    return cause % {"units": ", ".join(sorted(units))}


def _check_prices(layout: Layout) -> None:
    titles = (cell for cells in layout.titles for cell in cells)
    for cell in [*(layout.header[column.position] for column in layout.values), *filter(_SAYS_UNIT.search, titles)]:
        if _NOT_YEN_PER_KWH.search(narrow(cell)):
            raise layout.refusal(_("%(text)s: prices must be in yen per kWh, before tax.") % {"text": quoted(cell)})


def _unit_rows(layout: Layout) -> list[list[str]]:
    """Those next to the header, blank rows apart."""
    head = layout.table.head
    at = [number for number, _cells in head].index(layout.header_row)
    return [cells for _number, cells in head[max(at - 1, 0) : at + 2] if cells != layout.header and is_unit_row(cells)]


def _shared_units(layout: Layout) -> set[str]:
    naming = [layout.keys[key] for key in ("unit", "series") if key in layout.keys]
    if by_row := set().union(*(units_in(cell) for position in naming for cell in layout.sample(position))):
        return by_row
    found = set().union(*(_title_units(layout, cells) for cells in [*layout.titles, *_unit_rows(layout)]))
    for cells in layout.titles:
        # With no figure beside it, `最大需要電力(kW)` may well be what the table holds.
        if sum(map(bool, cells)) == 1 and re.fullmatch(r"最大\D*\([kKM]W\)", title := narrow("".join(cells))):
            found |= {"kwh", *units_in(title)}
    return found.union(*_units_among_headings(layout))


def _units_among_headings(layout: Layout) -> Iterator[set[str]]:
    is_grid = layout.shape != "rows"
    for position in (*layout.keys.values(), *layout.free):
        heading = layout.header[position]
        if _SAYS_UNIT.match(narrow(heading).lstrip("([※")) or (is_grid and position < layout.values[0].position):
            yield _title_units(layout, [heading])
        elif is_grid and is_total_label(heading) and _title_units(layout, [heading]) - {"kwh"}:
            # A total need not be in the unit of what it adds up.
            yield {"kwh", *units_in(heading)}


def _title_units(layout: Layout, cells: Sequence[str]) -> set[str]:
    filled = [(at, cell) for at, cell in enumerate(cells) if cell]
    texts = ["", *(cell for _at, cell in filled), ""]
    other_columns = {at for at in layout.free if layout.header[at]}
    found = set()
    for (at, cell), before, after in zip(filled, texts, texts[2:], strict=False):
        is_bare = is_unit_row([cell])
        is_about_something_else = (
            _ABOUT_SOMETHING_ELSE.search(narrow(cell))
            # `設備(kW), 500` and `500, kW` are quantities.
            or passes(parse_number, before if is_bare else after)
            or (at in other_columns and (is_bare or cell == layout.header[at]))
        )
        if _SAYS_UNIT.search(cell) or (is_bare and _SAYS_UNIT.fullmatch(before)) or not is_about_something_else:
            found |= units_in(cell)
    return found
