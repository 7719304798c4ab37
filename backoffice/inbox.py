"""Uploaded files, while they wait for the clerk to confirm the preview."""

import re
import secrets
import shutil
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import msgspec
from django.conf import settings
from django.core.files.uploadedfile import UploadedFile
from django.utils.translation import gettext as _

from backoffice.disk import refusing_full_disk
from backoffice.errors import Code, Refused
from backoffice.tables.input_files import InputFile

KEPT_FOR_SECONDS = 3 * 24 * 3600


@refusing_full_disk()
def receive(uploads: Sequence[UploadedFile]) -> str:
    """Returns the token by which the files are found again."""
    token = secrets.token_hex(16)
    folder = _folder(token)
    folder.mkdir(parents=True)
    try:
        for position, upload in enumerate(uploads):
            with (folder / str(position)).open("wb") as out:
                shutil.copyfileobj(upload, out, 2**20)
        (folder / "names").write_bytes(msgspec.json.encode([upload.name for upload in uploads]))
    except OSError:
        discard(token)
        raise
    return token


def waiting_files(token: str) -> list[InputFile]:
    if not (re.fullmatch("[0-9a-f]{32}", token) and (_folder(token) / "names").exists()):
        raise Refused(
            _("These files are no longer waiting. If they were not loaded, upload them again."), code=Code.NOT_FOUND
        )
    names = msgspec.json.decode((_folder(token) / "names").read_bytes())
    return [InputFile(name, _folder(token) / str(position)) for position, name in enumerate(names)]


@contextmanager
def received(uploads: Sequence[UploadedFile]) -> Iterator[list[InputFile]]:
    """For files that are used at once, with no preview."""
    token = receive(uploads)
    try:
        yield waiting_files(token)
    finally:
        discard(token)


def discard(token: str) -> None:
    shutil.rmtree(_folder(token), ignore_errors=True)


def sweep() -> None:
    """Remove previews that nobody confirmed, and what killed processes left behind."""
    for parent in ("inbox", "scratch"):
        for folder in (settings.TAKUSO_HOME / parent).glob("*"):
            if folder.stat().st_mtime < time.time() - KEPT_FOR_SECONDS:
                shutil.rmtree(folder, ignore_errors=True)


def _folder(token: str) -> Path:
    return settings.TAKUSO_HOME / "inbox" / token
