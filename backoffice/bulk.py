"""Writing thousands of rows at once. The ORM's own bulk calls spend most of their time building SQL."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import Any, TypeVar

from django.db import connection, models
from django.db.models.expressions import RawSQL
from django.dispatch import Signal
from django.utils import timezone

Item = TypeVar("Item")
# Both database drivers take these fields' values as they are.
PLAIN_FIELDS = (models.CharField, models.TextField, models.IntegerField, models.BooleanField, models.ForeignKey)
# Sent before an update and after any write, with the model as sender and the rows' `ids`.
rows_changing, rows_written = Signal(), Signal()


def batched(items: Iterable[Item], size: int) -> Iterator[list[Item]]:
    remaining = iter(items)
    while batch := list(islice(remaining, size)):
        yield batch


def among(ids: Iterable[int | None]) -> Any:
    """For `__in`. The ORM prepares each id of a list by itself, which costs more than the query does."""
    return RawSQL(",".join([f"{pk:d}" for pk in ids if pk is not None]) or "NULL", [])


def insert_many(records: Sequence[models.Model]) -> None:
    """Insert new records of one model and set their ids. Call it inside `exclusive()`."""
    if not records:
        return
    meta, now = records[0]._meta, timezone.now()
    if meta.auto_field:
        for record, pk in zip(records, _next_ids(meta.db_table, meta.pk.column, len(records)), strict=True):
            record.pk = pk
    stamps = {field.attname: now for field in meta.concrete_fields if getattr(field, "auto_now_add", False)}
    for record in records:
        vars(record).update(stamps)
        record._state.adding, record._state.db = False, connection.alias
    fields = list(meta.concrete_fields)
    insert_rows(meta.db_table, [field.column for field in fields], _rows(records, fields))
    rows_written.send(type(records[0]), ids=[record.pk for record in records])


def insert_rows(table: str, columns: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
    """For values that the database driver takes as they are."""
    target = f"{connection.ops.quote_name(table)} ({', '.join(map(connection.ops.quote_name, columns))})"
    with connection.cursor() as cursor, connection.wrap_database_errors:
        if connection.vendor == "postgresql":
            with cursor.copy(f"COPY {target} FROM STDIN") as copy:
                for row in rows:
                    copy.write_row(row)
        else:
            cursor.executemany(f"INSERT INTO {target} VALUES ({', '.join(['%s'] * len(columns))})", rows)


def update_many(records: Sequence[models.Model], names: Sequence[str]) -> None:
    if not records:
        return
    meta = records[0]._meta
    fields = [field for field in meta.concrete_fields if field.name in names]
    assignments = ", ".join(f"{_column(field)} = %s" for field in fields)
    statement = f"UPDATE {connection.ops.quote_name(meta.db_table)} SET {assignments} WHERE {_column(meta.pk)} = %s"
    model, ids = type(records[0]), [record.pk for record in records]
    rows_changing.send(model, ids=ids)
    with connection.cursor() as cursor:
        cursor.executemany(statement, _rows(records, [*fields, meta.pk]))
    rows_written.send(model, ids=ids)


def _column(field: models.Field) -> str:
    return connection.ops.quote_name(field.column)


def _rows(records: Sequence[models.Model], fields: Sequence[models.Field]) -> list[tuple[Any, ...]]:
    columns = []
    for field in fields:
        name = field.attname
        values = [record.__dict__[name] for record in records]
        if isinstance(field, models.DateField | models.DecimalField):
            prepared = {value: field.get_db_prep_save(value, connection) for value in set(values)}
            values = [prepared[value] for value in values]
        elif not isinstance(field, (*PLAIN_FIELDS, models.BinaryField)):
            values = [field.get_db_prep_save(value, connection) for value in values]
        columns.append(values)
    return list(zip(*columns, strict=True))


def _next_ids(table: str, column: str, count: int) -> Sequence[int]:
    """Never the id of a deleted row: a page that is still open may name it."""
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            cursor.execute(
                "SELECT nextval(name) FROM pg_get_serial_sequence(%s, %s) AS name, generate_series(1, %s)",
                [table, column, count],
            )
            return [row[0] for row in cursor.fetchall()]
        cursor.execute("SELECT coalesce(max(seq), 0) FROM sqlite_sequence WHERE name = %s", [table])
        last = cursor.fetchone()[0]
    return range(last + 1, last + 1 + count)
