"""Zengin fixed-width records. A layout lists each field's name and width; `#` marks one that holds digits."""

import csv
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import accumulate, chain, pairwise, repeat
from typing import Any, NamedTuple

from django.utils.translation import gettext as _

from backoffice.errors import Refused
from backoffice.tables import limits
from backoffice.tables.cells import quoted

RECORD_BYTES = 200
LONGEST_PADDED = 256
EBCDIC_ONE = b"\xf1"


class Field(NamedTuple):
    name: str
    width: int
    is_numeric: bool


def layout(text: str) -> list[Field]:
    fields = (word.split(":") for word in text.split())
    return [Field(name.lstrip("#"), int(width), name.startswith("#")) for name, width in fields]


def cut(record: bytes, fields: Sequence[Field]) -> dict[str, str]:
    """Cut the bytes first and decode after: a damaged name then cannot shift an amount."""
    if record[1:2] == b"," or record[:4] == b'"1",' or record[2:4] == b'",':
        cells = next(csv.reader([record.decode("cp932", "replace").replace("\0", " ")]))
        return {field.name: cell.strip() for field, cell in zip(fields, chain(cells, repeat("")), strict=False)}
    edges = pairwise(accumulate((field.width for field in fields), initial=0))
    return {
        field.name: record[start:end].decode("cp932", "replace").replace("\0", " ").strip()
        for field, (start, end) in zip(fields, edges, strict=True)
    }


def join(values: Mapping[str, Any], fields: Sequence[Field]) -> bytes:
    """Callers make text fit. A figure is never cut."""
    texts = []
    for name, width, is_numeric in fields:
        text = str(values.get(name, ""))
        if len(text) > width:
            raise Refused(
                _("%(text)s does not fit a bank file's %(count)d places.") % {"text": quoted(text), "count": width}
            )
        texts.append(text.zfill(width) if is_numeric else text.ljust(width))
    return "".join(texts).encode("cp932")


def split_records(name: str, content: bytes) -> list[bytes]:
    if content.startswith(EBCDIC_ONE):
        raise limits.refusal(name, _("It is in EBCDIC. Ask the bank for the JIS form."))
    content = _as_cp932(content).rstrip(b"\x1a\r\n")
    if not re.match(rb'10[13]|"?1"?,"?0?[13]"?,', content):
        raise limits.refusal(name, _("It is not a Zengin 振込入金通知 (type 01) or 入出金取引明細 (type 03)."))
    if b"\n" in content or b"\r" in content:
        return [line for line in content.splitlines() if line.strip(b" \x1a")]
    for size in range(RECORD_BYTES, LONGEST_PADDED + 1):
        if re.fullmatch(b"(12*8)+9", content[::size]):
            break
    else:
        size = RECORD_BYTES
    return [content[start : start + size] for start in range(0, len(content), size)]


def _as_cp932(content: bytes) -> bytes:
    """An editor may have saved it again, with several bytes to a kana."""
    with suppress(UnicodeError):
        return content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig").encode("cp932")
    return content
