"""What a worksheet's XML says that the workbook reader does not: how large it is, and the cells that have no value."""

import re
import zipfile
from array import array
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from xml.etree import ElementTree
from xml.parsers import expat

from backoffice.tables import limits

_REFERENCE = re.compile(rb"""[ :]r=["']([A-Z]{1,7})([0-9]{1,10})["']""")
# A cell that is only formatted has no content, and the reader passes over it.
_FILLED = re.compile(rb"""[<:]c\s(?:[^<>]*?\s)??r=["']([A-Z]{1,7})([0-9]{1,10})["'][^<>]*(?<!/)>(?!</)""")
_SHARED = re.compile(rb"""\st=["']s["'][^<>]*>\s*<(?:\w+:)?v>\s*([0-9]{1,10})""")
_ERROR = re.compile(rb"""<(?:\w+:)?c [^>]*\bt=["']e["'][^>]*>""")
# A formula whose result is empty text has the type `str`.
_UNCALCULATED = re.compile(rb"""<c (?![^>]*t="str")[^>]*><f(?:[^>]*/>|[^<]*</f>)(?:<v ?/>|<v></v>)?</c>""")
_LONGEST_CELL = 20_000


@dataclass
class Survey:
    rows: int = 0
    columns: int = 0
    # The text to put in each, by row and column from zero. The reader would give them as empty.
    broken: dict[tuple[int, int], str] = field(default_factory=dict)
    filled: int = 0
    # The reader makes a copy of a shared string for each cell that uses it.
    shared_bytes: int = 0


def survey(archive: zipfile.ZipFile, member: str, shared_sizes: Sequence[int] = ()) -> Survey:
    found = Survey()
    for block in _blocks(archive, member):
        references = _FILLED.findall(block)
        found.filled += len(references)
        for index, uses in Counter(_SHARED.findall(block)).items():
            found.shared_bytes += uses * shared_sizes[int(index)] if int(index) < len(shared_sizes) else 0
        found.rows = max(found.rows, *{int(row) for _letters, row in references}, 0)
        found.columns = max(found.columns, *map(_column_number, {letters for letters, _row in references}), 0)
        for sign, pattern, text in ((b"t=", _ERROR, "#ERROR"), (b"<f", _UNCALCULATED, "#NOT CALCULATED")):
            for cell in pattern.findall(block) if sign in block else ():
                for letters, row in _REFERENCE.findall(cell)[:1]:
                    found.broken[int(row) - 1, _column_number(letters) - 1] = text
    return found


def shared_string_sizes(archive: zipfile.ZipFile) -> Sequence[int]:
    sizes = array("q")

    def start(tag: str, _attributes: object) -> None:
        if tag.rpartition(":")[2] == "si":
            sizes.append(0)

    def text(part: str) -> None:
        if sizes:
            sizes[-1] += len(part.encode())

    for member in archive.namelist():
        if member.lower() == "xl/sharedstrings.xml":
            parser = expat.ParserCreate()
            parser.StartElementHandler, parser.CharacterDataHandler = start, text
            with archive.open(member) as strings:
                try:
                    parser.ParseFile(strings)
                except expat.ExpatError as error:
                    raise zipfile.BadZipFile(member) from error
    return sizes


def members_by_name(archive: zipfile.ZipFile) -> dict[str, str]:
    """Each sheet's file in the archive."""
    relations = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): link.get("Target", "").lstrip("/").removeprefix("xl/") for link in relations}
    return {
        sheet.get("name", ""): f"xl/{targets.get(value)}"
        for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
        for key, value in sheet.items()
        if key.endswith("}id")
    }


def _blocks(archive: zipfile.ZipFile, member: str) -> Iterator[bytes]:
    """They overlap, so that every cell is whole in one of them."""
    with archive.open(member) as sheet:
        tail = b""
        while block := sheet.read(8 * limits.MB):
            yield tail + block
            tail = block[-_LONGEST_CELL:]


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))
