"""A table's rows, a few hundred thousand at a time, as columns of text."""

import contextvars
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl
from django.utils.translation import gettext as _

from backoffice.tables import limits
from backoffice.tables.cells import BadCell, trimmed
from contracts.metering.reading.layout import Layout
from tariffs.rating.slots import Slots

CHUNK_BYTES = 12 * limits.MB
# What `decode` gives for a cell that cannot be read.
BAD = -(2**40)


@dataclass
class Chunk:
    first_row: int
    text: bytes
    frame: pl.DataFrame
    delimiter: str

    def __len__(self) -> int:
        return self.frame.height

    def column(self, position: int) -> pl.Series:
        return self.frame[str(position)]

    def cells(self, index: int) -> list[str]:
        return [trimmed(cell) for cell in self._lines[index + 1].decode().split(self.delimiter)]

    @cached_property
    def _lines(self) -> list[bytes]:
        return self.text.split(b"\n")


def chunks_of(layout: Layout, positions: Iterable[int]) -> Iterator[Chunk]:
    """The position just past the header is there too, to show rows that have too many cells."""
    table, row = layout.table, layout.header_row + 1
    names = [str(position) for position in range(len(layout.header) + 1)]
    heading = (table.delimiter.join(names) + "\n").encode()
    with table.path.open("rb") as file:
        for _line in range(layout.header_row):
            file.readline()
        while block := file.read(CHUNK_BYTES):
            text = b"".join([heading, block, file.readline()])
            frame = pl.read_csv(
                text,
                columns=sorted(set(positions)),
                separator=table.delimiter,
                quote_char=None,
                infer_schema=False,
                truncate_ragged_lines=True,
            )
            yield Chunk(row, text, frame, table.delimiter)
            row += frame.height
            limits.check_count(table.name, row, limits.MOST_ROWS, str(_("rows")))


def read_ahead(chunks: Iterator[Chunk]) -> Iterator[Chunk]:
    """Split the next chunk on another thread while this one is being checked."""
    with ThreadPoolExecutor(1) as helper:
        context = contextvars.copy_context()
        coming = helper.submit(context.run, lambda: next(chunks, None))
        while (chunk := coming.result()) is not None:
            coming = helper.submit(context.run, lambda: next(chunks, None))
            yield chunk


class Decoder:
    """Reads each distinct text of a column once, however many rows have it."""

    def __init__(self, read: Callable[[str], int]) -> None:
        self.read = read
        self.known: dict[str, int] = {}

    def __call__(self, column: pl.Series) -> Slots:
        column = column.fill_null("")
        is_new_run = (column != column.shift(1)).fill_null(True)
        has_runs = is_new_run.sum() * 4 < len(column)
        heads = column.filter(is_new_run) if has_runs else column
        # Columns without runs, such as slots, tend to show all their texts early.
        distinct = heads.head(200).unique()
        codes = heads.cast(pl.Enum(distinct), strict=False)
        if codes.has_nulls():
            distinct = heads.unique()
            codes = heads.cast(pl.Enum(distinct))
        numbers = np.array([self._number(text) for text in distinct], np.int64)[codes.to_physical().to_numpy()]
        if not has_runs:
            return numbers
        return np.repeat(numbers, np.diff(is_new_run.arg_true().to_numpy(), append=len(column)).astype(np.int64))

    def why_bad(self, text: str) -> str:
        try:
            self.read(text)
        except BadCell as error:
            return str(error) if text else str(_("It cannot be empty."))
        return ""

    def _number(self, text: str) -> int:
        if text not in self.known:
            try:
                self.known[text] = self.read(trimmed(text))
            except BadCell:
                self.known[text] = BAD
        return self.known[text]
