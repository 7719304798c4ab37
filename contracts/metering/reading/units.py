"""The unit of each column: stated by the clerk, or in its heading, a row of units, a column of units or the title."""

import re
from collections.abc import Sequence

from django.utils.translation import gettext as _

from backoffice.tables.cells import header_key, narrow
from backoffice.tables.records import UNIT_WORDS
from contracts.metering.reading.headings import units_in, without_unit
from contracts.metering.reading.layout import Layout, ValueColumn
from contracts.metering.series import SeriesKind

# A title may state the contract's size, which says nothing about the values.
_ABOUT_SOMETHING_ELSE = re.compile("契約|定格|最大|contract|rated|peak", re.IGNORECASE)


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
    if stated or len(kind.units) == 1:
        layout.keys.pop("unit", None)
        return [column._replace(unit=stated or kind.unit) for column in layout.values]
    near = [cells for number, cells in layout.table.head if abs(number - layout.header_row) == 1]
    unit_rows = [cells for cells in near if is_unit_row(cells) and sum(map(bool, cells)) > 1]
    shared = _shared_units(layout)
    columns = []
    for column in layout.values:
        at = column.position
        own = units_in(layout.header[at]).union(*(units_in(cells[at]) for cells in unit_rows if at < len(cells)))
        found = own or shared or {kind.unit}
        if len(found) > 1:
            cause = _("The file names several units (%(units)s). Say which applies (--unit).")
            raise layout.refusal(cause % {"units": ", ".join(sorted(found))}, at)
        if (unit := min(found)) not in kind.units:
            cause = _("The unit %(unit)s cannot be read. Convert the values to kWh, MWh, kW or MW.")
            raise layout.refusal(cause % {"unit": unit}, at)
        columns.append(column._replace(unit=unit))
    return columns


def _shared_units(layout: Layout) -> set[str]:
    naming = [layout.keys[key] for key in ("unit", "series") if key in layout.keys]
    if by_row := set().union(*(units_in(cell) for position in naming for cell in layout.sample(position))):
        return by_row
    title = [
        cell
        for number, cells in layout.table.head
        for cell in cells
        if number < layout.header_row or (number == layout.header_row + 1 and is_unit_row(cells))
    ]
    if layout.shape != "rows":
        title += [layout.header[position] for position in (*layout.keys.values(), *layout.free)]
    return set().union(
        *(
            units_in(cell)
            for cell in title
            if re.search("単位|unit", cell, re.I) or not _ABOUT_SOMETHING_ELSE.search(cell)
        )
    )
