"""Tables with one record in each row: finding the header, and the rows that are records."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches

from django.utils.translation import gettext as _
from django_stubs_ext import StrOrPromise

from backoffice.errors import Fault, FileRefused
from backoffice.tables import limits
from backoffice.tables.cells import bare_header_key, look_up, narrow, quoted, vocabulary
from backoffice.tables.input_files import NoHeader, layouts_of
from backoffice.tables.output_files import FORMULA_STARTS
from backoffice.tables.table import Table, has_spilled, is_footnote, is_total_label

_SCALED_UNIT = re.compile(
    r"(?:[(\[【]|単位|unit).*?((?:[千万]|百万|1,?000) ?(?:円|kwh?|yen)|(?<![a-z])mwh?\b|銭)", re.I
)
UNIT_WORDS = {"-", "円", "yen", "jpy", "kw", "kwh", "%", "円/kl", "円/t", "yyyy/mm/dd", "yyyy-mm-dd", "yyyy-mm"}


@dataclass
class Sheet:
    """A table whose header has been found. `positions` and `headings` are by column name."""

    table: Table
    header_row: int
    header: list[str]
    positions: dict[str, int]
    ignored: list[str] = field(default_factory=list)
    # The row under the header, if it repeats the headings in another language.
    translation: list[str] = field(default_factory=list)

    def fault(self, row: int | None, column: str, cause: str) -> Fault:
        heading = self.header[self.positions[column]] if column in self.positions else column
        return Fault(self.table.name, cause, row, heading)

    def records(self, required: Collection[str], faults: list[Fault]) -> Iterator[tuple[int, dict[str, str]]]:
        width = len(self.header)
        spilling = [at for at in self.positions.values() if self.table.may_spill(self.header, at)]
        for number, cells in self.table.rows():
            limits.check_count(self.table.name, number, limits.MOST_RECORD_ROWS, _("rows"))
            if number <= self.header_row or not any(cells) or cells in (self.header, self.translation):
                continue
            record = {name: _unescaped(cells[at]) if at < len(cells) else "" for name, at in self.positions.items()}
            if _is_not_a_record(cells, [record[name] for name in required]):
                continue
            if any(cells[width:]) or any(has_spilled(*cells[at : at + 2]) for at in spilling if at + 1 < len(cells)):
                faults.append(Fault(self.table.name, too_many_cells(), number))
            else:
                yield number, record


def too_many_cells() -> str:
    return _("The row has more cells than the header. A value that contains the delimiter needs quotation marks.")


def find_sheets(
    tables: Sequence[Table], names: Mapping[str, Sequence[StrOrPromise]], required: Collection[str]
) -> tuple[list[Sheet], list[str]]:
    """`names` has each column's other headings. The notes say what was not read."""
    words = vocabulary({name: [name] for name in names}) | {
        word: name for word, name in vocabulary(names).items() if word not in map(bare_header_key, names)
    }
    sheets, notes = layouts_of(tables, lambda table: _find_sheet(table, words, names, required))
    for sheet in sheets:
        if sheet.ignored:
            columns = {"file": sheet.table.name, "columns": ", ".join(sheet.ignored)}
            notes.append(_("%(file)s: these columns were not read: %(columns)s") % columns)
    return sheets, notes


def _find_sheet(
    table: Table, words: Mapping[str, str], names: Mapping[str, Sequence[StrOrPromise]], required: Collection[str]
) -> Sheet:
    def label(name: str) -> str:
        return f"{names[name][0]} ({name})"

    def known(cells: list[str]) -> set[str]:
        return {name for cell in cells if (name := look_up(words, cell))}

    number, header = max(table.head, key=lambda row: len(known(row[1])))
    if len(known(header)) < min(2, len(required)):
        cause = _("No header row was found. It needs the columns: %(columns)s")
        raise NoHeader([Fault(table.name, cause % {"columns": ", ".join(map(label, required))})])
    sheet, faults = Sheet(table, number, header, {}), []
    absent = [word for word, name in words.items() if name not in known(header)]
    for position, heading in enumerate(header):
        name = look_up(words, heading)
        if name in sheet.positions:
            faults.append(Fault(table.name, _("This column appears twice."), number, heading))
        elif name:
            sheet.positions[name] = position
        elif near := get_close_matches(bare_header_key(heading), absent, 1, 0.8):
            # Ignoring a misspelt heading would silently drop its values.
            cause = _("%(text)s is not a known heading. Did you mean %(column)s?")
            faults.append(Fault(table.name, cause % {"text": quoted(heading), "column": label(words[near[0]])}, number))
        elif heading:
            sheet.ignored.append(heading)
        elif any(position < len(cells) and cells[position] for cells in table.below(number)):
            sheet.ignored.append(_("column %(number)d") % {"number": position + 1})
    below = next(iter(table.below(number)), [])
    if all(at < len(below) and look_up(words, below[at]) == name for name, at in sheet.positions.items()):
        sheet.translation = below
    faults += _scaled_units(sheet)
    for name in required:
        if name not in sheet.positions:
            faults.append(Fault(table.name, _("The column %(column)s is missing.") % {"column": label(name)}, number))
    if faults:
        raise FileRefused(faults)
    return sheet


def _scaled_units(sheet: Sheet) -> Iterator[Fault]:
    """A heading is matched without its brackets, so `金額(千円)` would be read as yen."""
    titles = [(row, " ".join(cells)) for row, cells in sheet.table.head if row < sheet.header_row]
    for row, text in [*titles, *((sheet.header_row, sheet.header[at]) for at in sheet.positions.values())]:
        if found := _SCALED_UNIT.search(narrow(text)):
            cause = _("Figures in %(unit)s cannot be read. Convert them to yen, kW or kWh.")
            yield Fault(sheet.table.name, cause % {"unit": found[1]}, row, text.strip()[:40])


def _is_not_a_record(cells: list[str], required: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    if all(narrow(cell).strip("()[]").lower() in UNIT_WORDS for cell in filled):
        return True
    if is_footnote(cells) and not (len(filled) > 1 and all(required)):
        return True
    if filled[0] in ("合計", "総計", "件数") and all(
        re.fullmatch(r"[\d,.]+ ?件?", narrow(cell)) for cell in filled[1:]
    ):
        return True
    # A party may be called 見本合計, but then its row is complete.
    return not all(required) and any(map(is_total_label, (filled[0], *required)))


def _unescaped(cell: str) -> str:
    """Undo what our own exports do to keep text from being taken for a formula."""
    return cell[1:] if cell.startswith("'") and cell[1:].startswith(FORMULA_STARTS) else cell
