"""Receiving uploads into one temporary file. Django's own handler keeps a file open for each, and runs out."""

import io
import tempfile
import weakref
from contextlib import suppress
from functools import cached_property
from typing import IO, Any

from django.core.files.uploadedfile import UploadedFile
from django.core.files.uploadhandler import FileUploadHandler

from backoffice.tables.input_files import scratch_parent


class Spool:
    """The file has no name, and goes when the last upload in it does."""

    def __init__(self) -> None:
        self.file: IO[bytes] = tempfile.TemporaryFile(dir=scratch_parent())  # noqa: SIM115
        weakref.finalize(self, _close, self.file)


def _close(file: IO[bytes]) -> None:
    # On a full disk, closing fails again to write what is buffered.
    with suppress(OSError):
        file.close()


class Part(io.RawIOBase):
    """One upload's stretch of the spool."""

    def __init__(self, spool: Spool, start: int, size: int) -> None:
        self.spool, self.start, self.size, self.position = spool, start, size, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self.position = max(0, offset + (0, self.position, self.size)[whence])
        return self.position

    def readinto(self, buffer: Any) -> int:
        self.spool.file.seek(self.start + self.position)
        block = self.spool.file.read(max(0, min(len(buffer), self.size - self.position)))
        buffer[: len(block)] = block
        self.position += len(block)
        return len(block)


class SpoolingUploadHandler(FileUploadHandler):
    @cached_property
    def spool(self) -> Spool:
        return Spool()

    def receive_data_chunk(self, raw_data: bytes, start: int) -> None:
        self.spool.file.write(raw_data)

    def file_complete(self, file_size: int) -> UploadedFile:
        self.spool.file.flush()
        part: Any = Part(self.spool, self.spool.file.tell() - file_size, file_size)
        return UploadedFile(part, self.file_name, self.content_type, file_size, self.charset)
