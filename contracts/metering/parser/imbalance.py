"""The imbalance price file, whose headings repeat and so are read by position."""

import re
from itertools import product

from django.utils.translation import gettext as _

from backoffice.tables.cells import (
    header_key,
    quoted,
)
from backoffice.tables.table import Table
from contracts.metering.parser.layout import Layout, ValueColumn
from contracts.metering.parser.vocabulary import Vocabulary
from contracts.models import Area

# The imbalance price file has a pair of price and flag for each area: surplus first, then shortage.
IMBALANCE_KEYS = {"date": 1, "slot": 2, "start": 3, "end": 4}
IMBALANCE_AREAS = {41: Area.values[:9], 9: Area.values[9:]}


def imbalance_layout(table: Table, words: Vocabulary, only_area: str) -> Layout | None:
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
