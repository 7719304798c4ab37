"""Locks that behave alike on SQLite and PostgreSQL, and die with the process that holds them."""

import sqlite3
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from contextvars import ContextVar
from typing import TYPE_CHECKING

from django.conf import settings
from django.db import DatabaseError, InterfaceError, OperationalError, connection, transaction
from django.utils.translation import gettext as _

from backoffice.disk import refusing_full_disk
from backoffice.errors import Code, Refused
from backoffice.lock_holder import holder, noted_as_holder

if TYPE_CHECKING:
    from filelock import BaseFileLock

BOOKS = (0, 0)
Key = tuple[int, int]
# A wait is made in turns, because SQLite does not notice Ctrl-C during one.
TURN_SECONDS = 1.0
POSTGRESQL_LOCK_TIMEOUT = "55P03"

_wait: ContextVar[tuple[float, Callable[[str], None] | None] | None] = ContextVar("wait", default=None)
_is_held: ContextVar[bool] = ContextVar("is_held", default=False)


class Busy(Refused):
    """The write lock did not come free in time."""

    def __init__(self) -> None:
        message = _("This was not saved, as other work is still being saved: %(work)s. Try again when that is over.")
        super().__init__(message % {"work": holder()}, code=Code.UNAVAILABLE)


def is_busy(error: BaseException | None) -> bool:
    """Whether it is the database giving up a wait for a lock."""
    cause = error.__cause__ if isinstance(error, OperationalError) else None
    return (
        getattr(cause, "sqlite_errorname", "").startswith("SQLITE_BUSY")
        or getattr(cause, "sqlstate", "") == POSTGRESQL_LOCK_TIMEOUT
    )


@contextmanager
def waiting(seconds: float, tell: Callable[[str], None] | None = None) -> Iterator[None]:
    """How long `exclusive` may wait. `tell` hears what for, if it is more than a moment."""
    token = _wait.set((seconds, tell))
    try:
        yield
    finally:
        _wait.reset(token)


@contextmanager
def waiting_on_screen(*, will_write: bool) -> Iterator[None]:
    """On SQLite it also limits the writes that libraries make without `exclusive`, as at a failed login."""
    seconds = settings.TAKUSO_SCREEN_WAIT_SECONDS
    is_limited = will_write and connection.vendor == "sqlite"
    with waiting(seconds), _sqlite_timeout(seconds * 1000) if is_limited else nullcontext():
        yield


@contextmanager
def exclusive() -> Iterator[None]:
    """A transaction that is the only writer of business data. It nests, and also works as a decorator.

    Numbers, the audit chain and settlement all need writers in single file. One lock gives that with no
    lock order to get wrong; slow work is done before taking it. SQLite's IMMEDIATE transactions are that lock.
    Raises `Busy` if the wait is too long, and `DiskFull`.
    """
    with refusing_full_disk(), ExitStack() as stack:
        if _is_held.get():
            stack.enter_context(transaction.atomic())
        else:
            _take_write_lock(stack)
            stack.callback(_is_held.reset, _is_held.set(True))
            stack.enter_context(noted_as_holder())
        yield


def _take_write_lock(stack: ExitStack) -> None:
    seconds, tell = _wait.get() or (settings.TAKUSO_RUN_WAIT_SECONDS, None)
    begin = _begin_in_postgresql if connection.vendor == "postgresql" else _begin_in_sqlite
    deadline, milliseconds = time.monotonic() + seconds, max(1, int(min(seconds, TURN_SECONDS) * 1000))
    while True:
        try:
            stack.enter_context(begin(milliseconds))
            return
        except OperationalError as error:
            if not is_busy(error):
                raise
        if time.monotonic() >= deadline:
            raise Busy
        if tell:
            tell(_("Waiting for other work to be saved: %(work)s") % {"work": holder()})
            tell = None


@contextmanager
def _begin_in_postgresql(milliseconds: int) -> Iterator[None]:
    with transaction.atomic():
        with connection.cursor() as cursor:
            cursor.execute("SELECT pg_try_advisory_xact_lock(%s, %s)", BOOKS)
            if not cursor.fetchone()[0]:
                cursor.execute(f"SET LOCAL lock_timeout = {milliseconds}")
                cursor.execute("SELECT pg_advisory_xact_lock(%s, %s)", BOOKS)
                cursor.execute("SET LOCAL lock_timeout = DEFAULT")
        yield


@contextmanager
def _begin_in_sqlite(milliseconds: int) -> Iterator[None]:
    with _sqlite_timeout(milliseconds), transaction.atomic():
        yield


@contextmanager
def _sqlite_timeout(milliseconds: int) -> Iterator[None]:
    connection.ensure_connection()
    database = connection.connection
    (usual,) = database.execute("PRAGMA busy_timeout").fetchone()
    database.execute(f"PRAGMA busy_timeout = {milliseconds}")
    try:
        yield
    finally:
        # Django closes a connection that it cannot roll back.
        with suppress(sqlite3.ProgrammingError):
            database.execute(f"PRAGMA busy_timeout = {usual}")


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
