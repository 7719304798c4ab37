"""Where a load's values wait until all its files have been checked. They are on disk, so memory stays level."""

import mmap
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from contracts.metering.store import Address
from tariffs.periods import SLOTS_PER_DAY
from tariffs.rating.slots import MISSING, Slots

BLOCK = 31 * SLOTS_PER_DAY
BLOCK_BYTES = BLOCK * 8


class Staging:
    """A block for each month of a series. Values are XORed with `MISSING`, so that unwritten zeros read as gaps."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.blocks: dict[Address, int] = {}
        path.touch()

    def block_of(self, address: Address) -> int:
        return self.blocks.setdefault(address, len(self.blocks))

    def put(self, places: Slots, values: Slots) -> tuple[Slots, Slots]:
        """Returns the indexes of the values that another one contradicts, and those others."""
        coded = values ^ MISSING
        with self._mapped() as staged:
            before = staged[places]
            staged[places] = coded
            other = staged[places]
        if before.any():
            other = np.where((before != 0) & (before != coded), before, other)
        clashes = np.flatnonzero(other != coded)
        return clashes, other[clashes] ^ MISSING

    def put_month(self, address: Address, values: Slots) -> None:
        self.put(self.block_of(address) * BLOCK + np.arange(values.size), values)

    def months(self, addresses: Iterable[Address]) -> dict[Address, Slots]:
        with self._mapped() as staged:
            return {
                address: staged[(start := self.blocks[address] * BLOCK) : start + address.size] ^ MISSING
                for address in addresses
            }

    @contextmanager
    def _mapped(self) -> Iterator[Slots]:
        """Mapped afresh each time: pages count as the process's memory for as long as they stay mapped."""
        with self.path.open("r+b") as file:
            size, had = max(1, len(self.blocks)) * BLOCK_BYTES, file.seek(0, os.SEEK_END)
            if size > had:
                # Real zeros, not a hole: writing through a map to a full disk kills the process.
                file.write(bytes(size - had))
                file.flush()
            yield np.frombuffer(mmap.mmap(file.fileno(), size), np.int64)
