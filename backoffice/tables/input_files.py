"""The one way in for tables: text files, workbooks, and ZIPs of either."""

import lzma
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import count
from pathlib import Path, PurePosixPath
from typing import NamedTuple, TypeVar

from django.conf import settings
from django.utils.translation import gettext as _

from backoffice.disk import refusing_full_disk
from backoffice.errors import Fault, FileRefused
from backoffice.tables import limits
from backoffice.tables.table import Table
from backoffice.tables.text import read_text
from backoffice.tables.workbooks import is_workbook, read_workbook

Layout = TypeVar("Layout")

OLD_EXCEL = b"\xd0\xcf\x11\xe0"
UTF8_NAMES = 0x800
ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, RuntimeError, ValueError, OSError)


class InputFile(NamedTuple):
    """`name` is what the user calls it."""

    name: str
    path: Path

    @classmethod
    def at(cls, path: str | Path) -> "InputFile":
        return cls(Path(path).name.encode(errors="replace").decode(), Path(path))


class NoHeader(FileRefused):
    """The table has no row that names the columns."""


def scratch_parent() -> Path:
    """In the data folder, because the system's temporary folder may be held in memory."""
    parent = settings.TAKUSO_HOME / "scratch"
    parent.mkdir(exist_ok=True)
    return parent


@contextmanager
def scratch_folder() -> Iterator[Path]:
    with refusing_full_disk(), tempfile.TemporaryDirectory(dir=scratch_parent()) as folder:
        yield Path(folder)


def check_file(file: InputFile, most_bytes: int) -> None:
    try:
        with file.path.open("rb"):
            size = file.path.stat().st_size
    except OSError as error:
        raise limits.refusal(file.name, _("It cannot be opened (%(why)s).") % {"why": error.strerror}) from None
    if not size:
        raise limits.refusal(file.name, _("The file is empty."))
    limits.check_size(file.name, size, most_bytes)


@contextmanager
def open_tables(files: Sequence[InputFile]) -> Iterator[list[Table]]:
    """Every table in the files, readable until the block ends."""
    with scratch_folder() as folder:
        scratch = (folder / str(number) for number in count())
        tables: list[Table] = []
        faults: list[Fault] = []
        for file in files:
            try:
                tables += _tables_in(file, scratch, may_be_archive=True)
            except FileRefused as refusal:
                faults += refusal.faults
        if faults:
            raise FileRefused(faults)
        yield tables


@contextmanager
def unzipped(files: Sequence[InputFile], most_bytes: int) -> Iterator[list[InputFile]]:
    """For files that are not tables: each as it is, or its members if it is a ZIP."""
    with scratch_folder() as folder:
        scratch, found = (folder / str(number) for number in count()), []
        for file in files:
            check_file(file, most_bytes)
            if not zipfile.is_zipfile(file.path):
                found.append(file)
                continue
            try:
                with refusing_full_disk(), zipfile.ZipFile(file.path) as archive:
                    found += _unpack(file.name, archive, scratch)
            except ZIP_ERRORS:
                raise limits.refusal(file.name, _("The ZIP or workbook is damaged, or has a password.")) from None
        for file in found:
            check_file(file, most_bytes)
        yield found


def layouts_of(tables: Sequence[Table], find: Callable[[Table], Layout]) -> tuple[list[Layout], list[str]]:
    """Each table's layout, and a note for each sheet passed over: a workbook may have notes beside its data."""
    layouts, refusals, read_workbooks = [], [], set()
    for table in tables:
        try:
            layouts.append(find(table))
            read_workbooks.add(table.workbook)
        except FileRefused as refusal:
            refusals.append((table, refusal))
    notes, faults = [], []
    for table, reason in refusals:
        if isinstance(reason, NoHeader) and table.workbook and table.workbook in read_workbooks:
            notes.append(_("%(sheet)s was not read: it has no headings of this kind.") % {"sheet": table.name})
        else:
            faults += reason.faults
    if faults:
        raise FileRefused(faults)
    return layouts, notes


def _tables_in(file: InputFile, scratch: Iterator[Path], *, may_be_archive: bool) -> list[Table]:
    check_file(file, limits.MOST_BYTES)
    with file.path.open("rb") as content:
        magic = content.read(4)
    if magic == OLD_EXCEL:
        raise limits.refusal(file.name, _("It is an old (.xls) or password-protected workbook. Save it as .xlsx."))
    if magic not in (b"PK\x03\x04", b"PK\x05\x06"):
        tables = [table for table in [read_text(file.name, file.path, next(scratch))] if table.head]
    else:
        try:
            with refusing_full_disk(), zipfile.ZipFile(file.path) as archive:
                if is_workbook(archive):
                    tables = read_workbook(file.name, file.path, archive, scratch)
                elif may_be_archive and not {"mimetype", "[Content_Types].xml"} & set(archive.namelist()):
                    members = _unpack(file.name, archive, scratch)
                    tables = [
                        table for member in members for table in _tables_in(member, scratch, may_be_archive=False)
                    ]
                else:
                    raise limits.refusal(
                        file.name, _("It is not a table. Save it as CSV or as an Excel workbook (.xlsx).")
                    )
        except ZIP_ERRORS:
            raise limits.refusal(file.name, _("The ZIP or workbook is damaged, or has a password.")) from None
    if not tables:
        raise limits.refusal(file.name, _("The file is empty."))
    return tables


def _unpack(name: str, archive: zipfile.ZipFile, scratch: Iterator[Path]) -> Iterator[InputFile]:
    members = [member for member in archive.infolist() if member.filename and not _is_litter(member)]
    limits.check_count(name, len(members), limits.MOST_FILES, _("files"))
    # The reader stops at a member's declared size, so these sizes can be trusted.
    limits.check_size(name, sum(member.file_size for member in members), limits.MOST_UNPACKED_BYTES)
    for member in sorted(members, key=lambda member: member.filename):
        with archive.open(member) as packed, (path := next(scratch)).open("wb") as out:
            shutil.copyfileobj(packed, out, limits.MB)
        yield InputFile(f"{name}/{_member_name(member)}", path)


def _is_litter(member: zipfile.ZipInfo) -> bool:
    parts = PurePosixPath(member.filename).parts
    return member.is_dir() or any(
        part.startswith((".", "~$", "__MACOSX")) or part.lower() in ("thumbs.db", "desktop.ini", "readme.txt")
        for part in parts
        if part != ".."
    )


def _member_name(member: zipfile.ZipInfo) -> str:
    """Windows writes names in cp932 and macOS in UTF-8, and neither says so."""
    if member.flag_bits & UTF8_NAMES:
        return member.filename
    raw = member.filename.encode("cp437")
    try:
        return raw.decode()
    except UnicodeDecodeError:
        return raw.decode("cp932", "replace")
