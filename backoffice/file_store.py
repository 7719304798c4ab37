"""Files that are kept as evidence: compressed, and named by the SHA-256 of their content."""

import hashlib
import os
import secrets
from collections.abc import Iterator
from pathlib import Path
from typing import IO

import zstandard
from django.conf import settings
from django.http import StreamingHttpResponse
from django.utils.http import content_disposition_header
from django.utils.translation import gettext as _

from backoffice.errors import Code, Refused

BLOCK = 4 * 2**20


def kept_path(digest: str) -> Path:
    return Path(settings.MEDIA_ROOT, "kept", digest[:2], f"{digest}.zst")


def compress(source: IO[bytes], target: Path) -> str:
    """Write the compressed copy and return the digest. `put_away` then keeps it."""
    digest = hashlib.sha256()
    with target.open("wb") as out:
        with zstandard.ZstdCompressor(level=1).stream_writer(out, closefd=False) as packer:
            while block := source.read(BLOCK):
                digest.update(block)
                packer.write(block)
        out.flush()
        os.fsync(out.fileno())
    return digest.hexdigest()


def put_away(compressed: Path, digest: str) -> None:
    """Do this before committing the row that names the file: a crash then leaves a spare file, never a lost one."""
    kept_path(digest).parent.mkdir(parents=True, exist_ok=True)
    compressed.replace(kept_path(digest))


def keep(source: IO[bytes]) -> str:
    fresh = Path(settings.MEDIA_ROOT, f"{secrets.token_hex(8)}.part")
    fresh.parent.mkdir(parents=True, exist_ok=True)
    put_away(fresh, digest := compress(source, fresh))
    return digest


def read_kept(digest: str) -> Iterator[bytes]:
    """Unchecked: a file that was cut short just ends early. Call `require_kept` first."""
    return _blocks(kept_path(digest))


def kept_content(digest: str, name: str) -> bytes:
    require_kept(digest, name)
    return b"".join(read_kept(digest))


def _blocks(path: Path) -> Iterator[bytes]:
    with path.open("rb") as file, zstandard.ZstdDecompressor().stream_reader(file) as content:
        while block := content.read(BLOCK):
            yield block


def is_intact(digest: str) -> bool:
    return is_whole(kept_path(digest))


def is_whole(path: Path) -> bool:
    """Whether a kept file, or a copy of one, holds what its name says."""
    found = hashlib.sha256()
    try:
        for block in _blocks(path):
            found.update(block)
    except (OSError, zstandard.ZstdError):
        return False
    return found.hexdigest() == path.stem


def kept_findings(digest: str, name: str) -> Iterator[str]:
    if not is_intact(digest):
        yield not_intact(name)


def not_intact(name: str) -> str:
    return _("The stored copy of %(name)s is missing or has been changed.") % {"name": name}


def require_kept(digest: str, name: str) -> None:
    if not kept_path(digest).exists():
        raise Refused(
            _("The stored copy of %(name)s is missing from the data folder.") % {"name": name}, code=Code.DAMAGED
        )
    if not is_intact(digest):
        message = _("The stored copy of %(name)s is damaged. Have it put back from a backup.")
        raise Refused(message % {"name": name}, code=Code.DAMAGED)


def kept_download(digest: str, name: str) -> StreamingHttpResponse:
    require_kept(digest, name)
    headers = {"Content-Disposition": content_disposition_header(True, name) or ""}
    return StreamingHttpResponse(read_kept(digest), content_type="application/octet-stream", headers=headers)
