"""A table's rows, a few hundred thousand at a time, as columns of text."""

import contextvars
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import polars as pl
from django.utils.translation import gettext as _

from backoffice.tables import limits
from backoffice.tables.cells import BadCell, trimmed
from contracts.metering.parser.layout import Layout
from tariffs.rating.slots import Slots

CHUNK_BYTES = 6 * limits.MB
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


def chunks_of(layout: Layout, positions: Iterable[int], whole: Iterable[int] = ()) -> Iterator[Chunk]:
    """The position just past the header shows rows that have too many cells.

    The columns in `whole` come as integers for as long as they hold nothing else, which is much quicker.
    """
    table, row = layout.table, layout.header_row + 1
    names = [str(position) for position in range(len(layout.header) + 1)]
    heading = (table.delimiter.join(names) + "\n").encode()
    integers = {str(position): pl.Int64 for position in whole}
    split = partial(
        pl.read_csv,
        columns=sorted(set(positions)),
        separator=table.delimiter,
        quote_char=None,
        infer_schema=False,
        truncate_ragged_lines=True,
    )
    with table.path.open("rb") as file:
        for _line in range(layout.header_row):
            file.readline()
        while block := file.read(CHUNK_BYTES):
            text = b"".join([heading, block, file.readline()])
            try:
                frame = split(text, schema_overrides=integers)
            except pl.exceptions.ComputeError:
                frame, integers = split(text), {}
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
        if column.dtype == pl.Int64 and not column.has_nulls():
            small = column.to_numpy()
            if small.min() >= 0 and (most := int(small.max())) < 100:
                return np.array([self._number(str(number)) for number in range(most + 1)])[small]
        column = column.cast(pl.String).fill_null("")
        runs = column.rle().struct.unnest() if column.head(200).rle().len() < 50 else None
        heads = column if runs is None else runs["value"]
        # Columns without runs, such as slots, tend to show all their texts early.
        distinct = heads.head(200).unique()
        codes = heads.cast(pl.Enum(distinct), strict=False)
        if codes.has_nulls():
            distinct = heads.unique()
            codes = heads.cast(pl.Enum(distinct))
        numbers = np.array([self._number(text) for text in distinct], np.int64)[codes.to_physical().to_numpy()]
        return numbers if runs is None else np.repeat(numbers, runs["len"].to_numpy())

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
