"""Telling a half-hourly table's header from the titles above it."""

from itertools import pairwise, takewhile, zip_longest

from django.utils.translation import gettext as _

from backoffice.errors import Fault, FileRefused
from backoffice.tables.cells import (
    bare_header_key,
    header_key,
    parse_number,
    split_date,
)
from backoffice.tables.input_files import NoHeader
from backoffice.tables.table import Table
from contracts.metering.parser.grids import day_headings, slot_headings
from contracts.metering.parser.layout import has_number, is_all_words, passes
from contracts.metering.parser.options import ReadOptions
from contracts.metering.parser.units import is_unit_row
from contracts.metering.parser.vocabulary import Vocabulary

MOST_TITLE_ROWS_WITH_FIGURES = 5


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
        return any(passes(split_date, cell) for cell in cells) and has_number(cells)

    # A title can hold a known word and its value, as in `契約, C1`, so a header needs more than that.
    wide = [row for row in table.head if sum(map(bool, row[1])) > 1]
    # Nor may it come after a block of values, which would then be lost.
    data = [number for number, cells in wide if is_data(cells)][MOST_TITLE_ROWS_WITH_FIGURES:]
    best = max((row for row in wide if not data or row[0] < data[0]), key=lambda row: score(row[1]), default=None)
    if best and score(best[1]) > 2:
        for (_upper_row, upper), (number, lower) in pairwise(wide):
            # A header of two rows, as when 電力量 spans 通告 and 計量.
            both = [below or above for above, below in zip_longest(upper, lower, fillvalue="")]
            is_one_header = best[1] in (upper, lower) and is_all_words([*upper, *lower]) and not all(lower)
            if is_one_header and score(both) > score(best[1]):
                return number, both
        return best
    above = [row for row in takewhile(lambda row: not is_data(row[1]), wide) if not is_unit_row(row[1])]
    if not above or len(above) == len(wide):
        cause = _("No header row was found. It needs a date, a slot or time, and at least one column of values.")
        # A sheet of notes can be passed over, but not one of values.
        raise (FileRefused if data else NoHeader)([Fault(table.name, str(cause))])
    return above[-1]
