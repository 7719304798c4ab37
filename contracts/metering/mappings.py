"""Remembering how a clerk had a file read, for next month's file with the same headings."""

import hashlib
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict, replace

import msgspec

from backoffice.errors import FileRefused
from backoffice.locks import exclusive
from backoffice.tables.cells import header_key, parse_date
from backoffice.tables.input_files import InputFile, open_tables
from contracts.metering.parser.header_row import find_header
from contracts.metering.parser.layout import Layout, passes
from contracts.metering.parser.options import ReadOptions
from contracts.metering.parser.split_dates import joined
from contracts.metering.parser.vocabulary import Vocabulary
from contracts.metering.series import SeriesKind
from contracts.models import ColumnMapping


def columns_of(kind: SeriesKind, files: Sequence[InputFile]) -> list[tuple[str, list[str]]]:
    """Each heading with its first values, of the first table that has any."""
    with suppress(FileRefused), open_tables(files[:1]) as opened:
        for table in opened:
            with suppress(FileRefused):
                whole = joined(table, words := Vocabulary(kind))
                layout = Layout(whole, *find_header(whole, words, ReadOptions()))
                return [(heading, layout.sample(at)[:3]) for at, heading in enumerate(layout.header)]
    return []


def remembered(kind: SeriesKind, headings: Sequence[str]) -> ReadOptions | None:
    mapping = ColumnMapping.objects.filter(signature=_signature(kind, headings)).first()
    return ReadOptions.from_json(mapping.options) if mapping else None


@exclusive()
def remember(kind: SeriesKind, headings: Sequence[str], options: ReadOptions) -> None:
    """Not whose file it is: several contracts' files can look alike."""
    kept = replace(options, contract="", point="", path="", area="")
    ColumnMapping.objects.filter(signature=_signature(kind, headings)).delete()
    if kept != ReadOptions():
        ColumnMapping.objects.create(signature=_signature(kind, headings), options=asdict(kept))


def _signature(kind: SeriesKind, headings: Sequence[str]) -> str:
    """A grid's dates change from month to month, so they are left out."""
    steady = sorted(header_key(heading) for heading in headings if not passes(parse_date, heading))
    return hashlib.sha256(msgspec.json.encode([kind.key, steady])).hexdigest()
