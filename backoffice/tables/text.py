"""Delimited text: its encoding, its delimiter and its quoting."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import TextIO

from django.utils.translation import gettext as _

from backoffice.tables import limits
from backoffice.tables.table import UNIT_SEPARATOR, Table, write_plain

BLOCK = limits.MB
MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
ENCODING_NAMES = {"utf-8": "UTF-8", "cp932": "Shift_JIS (cp932)", "utf-32": "UTF-32"}
# On a tie the rarer character wins, because commas also separate thousands.
DELIMITERS = "\t;,|"


def read_text(name: str, path: Path, scratch: Path) -> Table:
    with path.open("rb") as file:
        start = file.read(64 * 1024)
    marked = _marked_encoding(start)
    if marked in (None, "utf-8") and b"\0" in start:
        raise limits.refusal(name, _("It is not a table. Save it as CSV or as an Excel workbook (.xlsx)."))
    is_utf8, is_plain = _survey(name, path) if marked in (None, "utf-8") else (False, False)
    encoding = marked or ("utf-8" if is_utf8 else "cp932")
    if (encoding == "cp932" and _looks_like_euc(start)) or b"\x1b$B" in start:
        raise limits.refusal(name, _("It seems to be in EUC-JP or JIS code. Save it as UTF-8 or Shift_JIS."))
    delimiter = _delimiter(start.decode(encoding, "replace").lstrip("\ufeff"))
    label = ENCODING_NAMES.get(encoding, "UTF-16")
    if is_utf8 and is_plain:
        return Table(name, path, scratch, delimiter, label)
    with path.open(encoding="utf-8-sig" if encoding == "utf-8" else encoding, errors="replace", newline="") as text:
        write_plain(scratch, _records(name, text, delimiter, label))
    return Table(name, scratch, scratch.with_suffix(".spare"), UNIT_SEPARATOR, label)


def _marked_encoding(start: bytes) -> str | None:
    for mark, encoding in MARKS:
        if start.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte beside each delimiter and digit.
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) // 8 and min(even, odd) * 8 < max(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _survey(name: str, path: Path) -> tuple[bool, bool]:
    """Whether the file is UTF-8 throughout, and whether it can be split as it stands."""
    is_plain = True
    with path.open("rb") as file:
        while block := file.read(BLOCK):
            rest_of_line = file.readline(limits.MOST_ROW_BYTES)
            block += rest_of_line
            has_lone_cr = b"\r" in block and block.count(b"\r") != block.count(b"\r\n")
            if len(rest_of_line) == limits.MOST_ROW_BYTES and not has_lone_cr:
                limits.check_count(name, len(rest_of_line) + 1, limits.MOST_ROW_BYTES, _("bytes in a row"))
            is_plain = is_plain and not (has_lone_cr or b'"' in block or b"\x1a" in block or b"\0" in block)
            if not block.isascii():
                try:
                    # A file with no line feeds is cut anywhere, so its last character is completed first.
                    decoder = codecs.getincrementaldecoder("utf-8")()
                    decoder.decode(block)
                    while decoder.getstate()[0]:
                        byte = file.read(1)
                        decoder.decode(byte, final=not byte)
                except UnicodeDecodeError:
                    return False, False
    return True, is_plain


def _looks_like_euc(start: bytes) -> bool:
    """EUC-JP also decodes as cp932, into half-width kana and punctuation that nobody writes."""
    try:
        codecs.getincrementaldecoder("euc_jp")().decode(start)
    except UnicodeDecodeError:
        return False
    return bool(re.search(rb"(?:[\xa4\xa5][\xa1-\xf6]){3}|[\xb0-\xcf][\xf0-\xfe]", start))


def _delimiter(sample: str) -> str:
    if stated := re.match(r"sep=([,;|\t])[\r\n]", sample):
        return stated[1]

    def agreeing_rows(delimiter: str) -> int:
        try:
            rows = list(csv.reader(io.StringIO(sample, newline=""), delimiter=delimiter))[:60]
        except csv.Error:
            return 0
        return max(Counter(len(row) for row in rows if len(row) > 1).values(), default=0)

    best = max(DELIMITERS, key=agreeing_rows)
    return best if agreeing_rows(best) else ","


def _records(name: str, text: TextIO, delimiter: str, encoding: str) -> Iterator[list[str]]:
    row = 1

    def lines() -> Iterator[str]:
        while line := text.readline(limits.MOST_ROW_BYTES):
            limits.check_count(name, len(line) + 1, limits.MOST_ROW_BYTES, _("bytes in a row"))
            if "\ufffd" in line or "\0" in line:
                cause = _("It has a character that cannot be read as %(encoding)s. Save it again as UTF-8.")
                raise limits.refusal(name, cause % {"encoding": encoding}, row)
            yield line.rstrip("\x1a")

    try:
        for record in csv.reader(lines(), delimiter=delimiter, skipinitialspace=True, strict=True):
            yield record
            row += 1
    except csv.Error:
        raise limits.refusal(name, _("A quotation mark is not closed, or text follows it."), row) from None
