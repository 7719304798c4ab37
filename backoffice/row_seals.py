"""Seals on rows that change: a digest of each as the product last left it.

Rows are read in plain SQL, by the columns that were noted when the table was last sealed. So a seal is of what the
database holds, and can be checked whatever the model has become since.
"""

import hashlib
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import msgspec
from django.db import connection

from backoffice.bulk import batched, insert_rows
from backoffice.models import RowSeal
from backoffice.numbering import take_numbers

BATCH = 2000
SERIES = "row-seal"
_encode = msgspec.json.Encoder(enc_hook=str).encode


class Seal(NamedTuple):
    digest: str = ""
    flaw: str = ""


NO_SEAL = Seal()


class SealedTable(NamedTuple):
    name: str
    # The key comes first.
    columns: Sequence[str]

    def flaws(self, ids: Iterable[int]) -> dict[int, str]:
        """What has been done to these rows from outside, now or at any time before."""
        return {
            pk: flaw for pk, seal, digest in self._compared(ids) if (flaw := _difference(seal, digest) or seal.flaw)
        }

    def note_flaws(self, ids: Iterable[int]) -> None:
        """Before the product writes to these rows, which would otherwise cover up an outside change."""
        self._append(
            (pk, digest, flaw) for pk, seal, digest in self._compared(ids) if (flaw := _difference(seal, digest))
        )

    def seal(self, ids: Iterable[int]) -> None:
        """After the product has written or deleted these rows."""
        self._append((pk, digest, seal.flaw) for pk, seal, digest in self._compared(ids) if digest != seal.digest)

    def seal_whole(self) -> None:
        """Accept every row as it stands, by these columns."""
        if self != sealed_table(self.name):
            self._append([(None, ",".join(self.columns), "")])
        self.seal(self.every_id())

    def every_id(self) -> list[int]:
        """Of the rows that are there, and of those that ever were."""
        quote = connection.ops.quote_name
        with connection.cursor() as cursor:
            cursor.execute(
                f"SELECT {quote(self.columns[0])} FROM {quote(self.name)} UNION"
                ' SELECT row_id FROM backoffice_rowseal WHERE "table" = %s AND row_id IS NOT NULL ORDER BY 1',
                [self.name],
            )
            return [pk for (pk,) in cursor.fetchall()]

    def _compared(self, ids: Iterable[int]) -> Iterator[tuple[int, Seal, str]]:
        """Each row's last seal, and its digest now."""
        table, *columns = map(connection.ops.quote_name, (self.name, *self.columns))
        for batch in batched(dict.fromkeys(ids), BATCH):
            listed = ",".join([f"{pk:d}" for pk in batch])
            with connection.cursor() as cursor:
                cursor.execute(f"SELECT {', '.join(columns)} FROM {table} WHERE {columns[0]} IN ({listed})")
                digests = {row[0]: hashlib.sha256(_encode(row)).hexdigest() for row in cursor.fetchall()}
                cursor.execute(
                    "SELECT row_id, content, flaw FROM backoffice_rowseal"
                    f' WHERE "table" = %s AND row_id IN ({listed}) ORDER BY row_id, sequence',
                    [self.name],
                )
                seals = {pk: Seal(digest, flaw) for pk, digest, flaw in cursor.fetchall()}
            for pk in batch:
                yield pk, seals.get(pk, NO_SEAL), digests.get(pk, "")

    def _append(self, seals: Iterable[tuple[int | None, str, str]]) -> None:
        if listed := list(seals):
            rows = [
                (number, self.name, *seal)
                for number, seal in zip(take_numbers(SERIES, len(listed)), listed, strict=True)
            ]
            insert_rows(RowSeal._meta.db_table, ("sequence", "table", "row_id", "content", "flaw"), rows)


def sealed_table(name: str) -> SealedTable | None:
    """None until `migrate` has first sealed it."""
    with connection.cursor() as cursor:
        cursor.execute(
            'SELECT content FROM backoffice_rowseal WHERE "table" = %s AND row_id IS NULL ORDER BY sequence', [name]
        )
        layouts = cursor.fetchall()
    return SealedTable(name, layouts[-1][0].split(",")) if layouts else None


def _difference(seal: Seal, digest: str) -> str:
    if digest == seal.digest:
        return ""
    if not seal.digest:
        return RowSeal.Flaw.ADDED.value
    return RowSeal.Flaw.CHANGED.value if digest else RowSeal.Flaw.DELETED.value
