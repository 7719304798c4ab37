"""Times `backoffice.bulk` against the ORM's own calls. It writes to its database, so `benchmarks bulk` starts it."""

import statistics
import sys
import time
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

IDS_IN_A_QUERY = 1_000
# `bulk_update` writes a CASE for each column, which the database reads through for every row of the batch.
UPDATE_BATCH = 100


class Contest(NamedTuple):
    name: str
    prepare: Callable[[], Sequence[Any]]
    ours: Callable[[Any], object]
    orm: Callable[[Any], object]


def contests(rows: int) -> list[Contest]:
    from django.utils import timezone

    from backoffice.bulk import among, insert_many, update_many
    from backoffice.models import AuditEntry
    from contracts.models import Party

    def entries() -> list[AuditEntry]:
        fields = {"username": "kacho", "channel": "web", "action": "issue", "after": '{"total":1100}', "hash": "0" * 64}
        now = timezone.now()
        return [AuditEntry(sequence=10**9 + n, at=now, subject_id=str(n), **fields) for n in range(rows)]

    def parties() -> list[Party]:
        return [Party(code=f"P{n}", name=f"電力 {n}", address="東京都千代田区") for n in range(rows)]

    def stored_parties() -> list[Party]:
        return Party.objects.bulk_create(parties())

    def changed_parties() -> list[Party]:
        stored = stored_parties()
        for party in stored:
            party.name, party.kana, party.address = f"商事 {party.pk}", f"ショウジ {party.pk}", f"大阪市 {party.pk}"
        return stored

    def read(ids: list[int], wrap: Callable[[list[int]], Any]) -> None:
        for start in range(0, len(ids), IDS_IN_A_QUERY):
            list(Party.objects.filter(pk__in=wrap(ids[start : start + IDS_IN_A_QUERY])).values_list("code"))

    columns = ["name", "kana", "address"]
    return [
        Contest("Insert audit entries", entries, insert_many, AuditEntry.objects.bulk_create),
        Contest("Insert parties", parties, insert_many, Party.objects.bulk_create),
        Contest(
            "Update three columns of parties",
            changed_parties,
            lambda changed: update_many(changed, columns),
            lambda changed: Party.objects.bulk_update(changed, columns, batch_size=UPDATE_BATCH),
        ),
        Contest(
            "Read parties' codes by id",
            lambda: [party.pk for party in stored_parties()],
            lambda ids: read(ids, among),
            lambda ids: read(ids, list),
        ),
    ]


def milliseconds(prepare: Callable[[], Sequence[Any]], work: Callable[[Any], object]) -> float:
    """Neither making the records nor a commit is timed: both cost the same either way."""
    from django.db import transaction

    from backoffice.locks import exclusive

    with exclusive():
        records = prepare()
        started = time.perf_counter()
        work(records)
        elapsed = time.perf_counter() - started
        transaction.set_rollback(True)
    return elapsed * 1000


def main(rows: int, repeats: int) -> None:
    import django

    django.setup()
    from django.db import connection

    print(f"\n{rows:,} rows, median of {repeats}\n")
    print(f"| {connection.display_name} | bulk.py (ms) | Django (ms) | Ratio |\n|---|--:|--:|--:|")
    for name, prepare, ours, orm in contests(rows):
        turns = [(milliseconds(prepare, ours), milliseconds(prepare, orm)) for _repeat in range(repeats)]
        our_time, orm_time = map(statistics.median, zip(*turns, strict=True))
        print(f"| {name} | {our_time:.0f} | {orm_time:.0f} | {orm_time / our_time:.1f} |")


if __name__ == "__main__":
    main(int(sys.argv[1]), int(sys.argv[2]))
