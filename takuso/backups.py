"""Backup and restore of the default set-up: the SQLite database, the kept files and the secret key."""

import json
import logging
import os
import re
import shutil
import sqlite3
import tempfile
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path

from django.conf import settings
from django.db import connection
from django.utils import timezone
from django.utils.translation import gettext as _
from filelock import FileLock, Timeout

from backoffice.errors import Code, Refused
from backoffice.file_store import is_intact, is_whole, not_intact, put_away
from backoffice.tables.input_files import ZIP_ERRORS, scratch_folder
from billing.closing.kept_files import kept_files

logger = logging.getLogger(__name__)
DATABASE, KEY, FILES, MANIFEST = "takuso.sqlite3", "secret-key", "files", "takuso-backup.json"
FORMAT = 1
Warn = Callable[[str], object]
_MEMBER = re.compile(rf"{DATABASE}|{KEY}|{MANIFEST}|{FILES}/kept/[0-9a-f]{{2}}/[0-9a-f]{{64}}\.zst")


@contextmanager
def in_use() -> Iterator[None]:
    """Held by `serve`, so that a restore cannot pull the database from under it."""
    lock = FileLock(settings.TAKUSO_HOME / "locks" / f"serving-{os.getpid()}")
    with lock:
        yield


def back_up(target: Path, *, despite_damage: bool = False, warn: Warn = logger.warning) -> None:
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
            named = dict(kept_files())
            whole = {path.stem: path for path in sorted((home / FILES / "kept").glob("*/*.zst")) if is_whole(path)}
            lacking = {digest: name for digest, name in named.items() if digest not in whole}
            _report(list(map(not_intact, lacking.values())), despite_damage, warn)
            manifest = {"format": FORMAT, "made_at": timezone.now().isoformat(), "files": named}
            partial.touch(mode=0o600)
            with zipfile.ZipFile(partial, "w") as archive:
                archive.writestr(MANIFEST, json.dumps(manifest))
                archive.write(folder / DATABASE, DATABASE, zipfile.ZIP_DEFLATED, 1)
                archive.write(home / KEY, KEY)
                for path in whole.values():
                    archive.write(path, path.relative_to(home).as_posix())
        with partial.open("rb+") as written:
            os.fsync(written.fileno())
        partial.replace(target)
    except OSError as error:
        partial.unlink(missing_ok=True)
        raise Refused(
            _("%(file)s cannot be written (%(why)s).") % {"file": target, "why": error.strerror}, code=Code.UNAVAILABLE
        ) from None


def restore(source: Path, *, replace: bool, despite_damage: bool = False, warn: Warn = logger.warning) -> Path | None:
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
        for path in _whole_files(folder, _unpack(source, folder), despite_damage, warn):
            put_away(path, path.stem)
        aside = (
            Path(tempfile.mkdtemp(prefix=f"replaced-{timezone.localtime():%Y%m%d-%H%M%S}-", dir=home))
            if has_data
            else folder
        )
        for path in list(home.glob(f"{DATABASE}*")):
            path.replace(aside / (path.name if has_data else f"old-{path.name}"))
        if has_data and (home / KEY).exists():
            shutil.copy2(home / KEY, aside / KEY)
        (folder / KEY).chmod(0o600)
        for name in (KEY, DATABASE):
            (folder / name).replace(home / name)
    return aside if has_data else None


def _whole_files(folder: Path, named: dict[str, str], despite_damage: bool, warn: Warn) -> list[Path]:
    """The unpacked files that are fit to put away. A damaged one never is, so it cannot replace a good copy."""
    unpacked = {path.stem: path for path in (folder / FILES / "kept").glob("*/*.zst")}
    whole = {digest: path for digest, path in unpacked.items() if is_whole(path)}
    lost = []
    for digest in sorted((unpacked.keys() | named.keys()) - whole.keys()):
        message = _("The backup's copy of %(name)s is missing or damaged.") % {"name": named.get(digest, digest)}
        if is_intact(digest):
            warn(" ".join([message, _("The data folder's own copy is good, and stays.")]))
        else:
            lost.append(message)
    _report(lost, despite_damage, warn)
    return list(whole.values())


def _report(damage: Sequence[str], despite_damage: bool, warn: Warn) -> None:
    if damage and not despite_damage:
        raise Refused(
            *damage, _("Nothing was written. Add --despite-damage to go on without these files."), code=Code.DAMAGED
        )
    for message in damage:
        warn(message)


def _unpack(source: Path, folder: Path) -> dict[str, str]:
    """Returns the names of the files that its books need, by digest. Version 1.0.0 did not list them."""
    try:
        with zipfile.ZipFile(source) as archive:
            names = archive.namelist()
            if (
                not all(map(_MEMBER.fullmatch, names))
                or KEY not in names
                or (manifest := json.loads(archive.read(MANIFEST)))["format"] > FORMAT
            ):
                raise ValueError
            archive.extractall(folder)
        with closing(sqlite3.connect(folder / DATABASE)) as database:
            database.execute("SELECT count(*) FROM django_migrations")
            if database.execute("PRAGMA quick_check").fetchone() != ("ok",):
                raise ValueError
        return dict(manifest.get("files", {}))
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
