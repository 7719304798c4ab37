"""Backup and restore of the default set-up: the SQLite database, the kept files and the secret key."""

import json
import os
import re
import sqlite3
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from django.conf import settings
from django.db import connection
from django.utils import timezone
from django.utils.translation import gettext as _
from filelock import FileLock, Timeout

from backoffice.errors import Code, Refused
from backoffice.file_store import put_away
from backoffice.tables.input_files import ZIP_ERRORS, scratch_folder

DATABASE, KEY, FILES, MANIFEST = "takuso.sqlite3", "secret-key", "files", "takuso-backup.json"
FORMAT = 1
_MEMBER = re.compile(rf"{DATABASE}|{KEY}|{MANIFEST}|{FILES}/kept/[0-9a-f]{{2}}/[0-9a-f]{{64}}\.zst")


@contextmanager
def in_use() -> Iterator[None]:
    """Held by `serve`, so that a restore cannot pull the database from under it."""
    lock = FileLock(settings.TAKUSO_HOME / "locks" / f"serving-{os.getpid()}")
    with lock:
        yield


def back_up(target: Path) -> None:
    """Consistent while serving: kept files are written before the rows that name them, and never removed."""
    _require_sqlite()
    if target.exists():
        raise Refused(_("%(file)s exists already. Choose another name.") % {"file": target}, code=Code.DUPLICATE)
    home, partial = settings.TAKUSO_HOME, target.with_name(f"{target.name}.part")
    try:
        with scratch_folder() as folder:
            connection.ensure_connection()
            with closing(sqlite3.connect(folder / DATABASE)) as snapshot:
                connection.connection.backup(snapshot)
            partial.touch(mode=0o600)
            with zipfile.ZipFile(partial, "w") as archive:
                archive.writestr(MANIFEST, json.dumps({"format": FORMAT, "made_at": timezone.now().isoformat()}))
                archive.write(folder / DATABASE, DATABASE, zipfile.ZIP_DEFLATED, 1)
                archive.write(home / KEY, KEY)
                for path in sorted((home / FILES / "kept").glob("*/*.zst")):
                    archive.write(path, path.relative_to(home).as_posix())
        with partial.open("rb+") as written:
            os.fsync(written.fileno())
        partial.replace(target)
    except OSError as error:
        partial.unlink(missing_ok=True)
        raise Refused(
            _("%(file)s cannot be written (%(why)s).") % {"file": target, "why": error.strerror}, code=Code.UNAVAILABLE
        ) from None


def restore(source: Path, *, replace: bool) -> Path | None:
    """Nothing changes until the whole backup has been read. Returns where the replaced database was put."""
    _require_sqlite()
    home = settings.TAKUSO_HOME
    require_not_serving()
    has_data = (home / DATABASE).exists() and (home / DATABASE).stat().st_size > 0
    if has_data and not replace:
        raise Refused(
            _("The data folder has a database. Add --replace to set it aside and restore over it."),
            code=Code.UNCONFIRMED,
        )
    connection.close()
    with scratch_folder() as folder:
        _unpack(source, folder)
        for path in (folder / FILES / "kept").glob("*/*.zst"):
            put_away(path, path.stem)
        aside = (
            Path(tempfile.mkdtemp(prefix=f"replaced-{timezone.localtime():%Y%m%d-%H%M%S}-", dir=home))
            if has_data
            else folder
        )
        for path in list(home.glob(f"{DATABASE}*")):
            path.replace(aside / (path.name if has_data else f"old-{path.name}"))
        (folder / KEY).chmod(0o600)
        for name in (KEY, DATABASE):
            (folder / name).replace(home / name)
    return aside if has_data else None


def _unpack(source: Path, folder: Path) -> None:
    try:
        with zipfile.ZipFile(source) as archive:
            names = archive.namelist()
            if (
                not all(map(_MEMBER.fullmatch, names))
                or KEY not in names
                or json.loads(archive.read(MANIFEST))["format"] > FORMAT
            ):
                raise ValueError
            archive.extractall(folder)
        with closing(sqlite3.connect(folder / DATABASE)) as database:
            database.execute("SELECT count(*) FROM django_migrations")
            if database.execute("PRAGMA quick_check").fetchone() != ("ok",):
                raise ValueError
    except (*ZIP_ERRORS, KeyError, TypeError, sqlite3.Error):
        raise Refused(
            _("%(file)s is not a whole backup that this version can read.") % {"file": source}, code=Code.DAMAGED
        ) from None


def _require_sqlite() -> None:
    if connection.vendor != "sqlite":
        raise Refused(_("This is for the default SQLite set-up. For PostgreSQL use pg_dump: see docs/deployment.md."))


def require_not_serving() -> None:
    for path in (settings.TAKUSO_HOME / "locks").glob("serving-*"):
        try:
            with FileLock(path, timeout=0):
                path.unlink(missing_ok=True)
        except Timeout:
            raise Refused(_("Takuso is serving from this data folder. Stop it first."), code=Code.UNAVAILABLE) from None
