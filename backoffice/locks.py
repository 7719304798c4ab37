"""Locks that behave alike on SQLite and PostgreSQL, and die with the process that holds them."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

from django.conf import settings
from django.db import DatabaseError, InterfaceError, connection, transaction

if TYPE_CHECKING:
    from filelock import BaseFileLock

BOOKS = (0, 0)
Key = tuple[int, int]


@contextmanager
def exclusive() -> Iterator[None]:
    """A transaction that is the only writer of business data. It nests, and also works as a decorator.

    Numbers, the audit chain and settlement all need writers in single file. One lock gives that with no
    lock order to get wrong; slow work is done before taking it. SQLite's IMMEDIATE transactions are that lock.
    """
    with transaction.atomic():
        if connection.vendor == "postgresql":
            with connection.cursor() as cursor:
                cursor.execute("SELECT pg_advisory_xact_lock(%s, %s)", BOOKS)
        yield


@contextmanager
def snapshot() -> Iterator[None]:
    """Read the data as it is at one moment, without holding up any writer."""
    if connection.in_atomic_block:
        yield
    elif connection.vendor == "postgresql":
        with transaction.atomic(), connection.cursor() as cursor:
            cursor.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ READ ONLY")
            yield
    else:
        # Not `atomic`, which would take the write lock.
        with connection.cursor() as cursor:
            cursor.execute("BEGIN DEFERRED")
            try:
                yield
            finally:
                cursor.execute("ROLLBACK")


@contextmanager
def claimed(key: Key) -> Iterator[bool]:
    """Hold a lock across transactions if it is free, and say whether it was."""
    with _claimed_in_postgresql(key) if connection.vendor == "postgresql" else _claimed_by_file(key) as got:
        yield got


def is_claimed(key: Key) -> bool:
    if connection.vendor == "postgresql":
        with connection.cursor() as cursor:
            cursor.execute(
                "SELECT 1 FROM pg_locks JOIN pg_database ON pg_database.oid = database"
                " WHERE datname = current_database() AND locktype = 'advisory' AND objsubid = 2"
                " AND classid = %s AND objid = %s",
                key,
            )
            return cursor.fetchone() is not None
    with _claimed_by_file(key, patience=0) as got:
        return not got


@contextmanager
def _claimed_in_postgresql(key: Key) -> Iterator[bool]:
    with connection.cursor() as cursor:
        cursor.execute("SELECT pg_try_advisory_lock(%s, %s)", key)
        got = cursor.fetchone()[0]
    try:
        yield got
    finally:
        if got:
            # A lost connection has released the lock already.
            with suppress(DatabaseError, InterfaceError), connection.cursor() as cursor:
                cursor.execute("SELECT pg_advisory_unlock(%s, %s)", key)


@contextmanager
def _claimed_by_file(key: Key, patience: float = 0.2) -> Iterator[bool]:
    """Wait a moment by default, because `is_claimed` takes the lock briefly in order to test it."""
    from filelock import FileLock, Timeout

    lock: BaseFileLock = FileLock(settings.TAKUSO_HOME / "locks" / f"{key[0]}-{key[1]}")
    try:
        lock.acquire(timeout=patience)
    except Timeout:
        yield False
        return
    try:
        yield True
    finally:
        lock.release()
