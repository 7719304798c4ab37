"""Reading one cell, or one form field, as people and spreadsheets write it."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from datetime import date, datetime, time, timedelta, timezone
from decimal import Decimal
from typing import TypeVar

from django.conf import settings
from django.utils import translation
from django.utils.translation import gettext as _
from django_stubs_ext import StrOrPromise

Meaning = TypeVar("Meaning")

JAPAN = timezone(timedelta(hours=9), "JST")
FIRST_YEAR, LAST_YEAR = 1950, 2099
# Each era's first day, and the first day of the next.
ERAS = {
    "昭和": (date(1926, 12, 25), date(1989, 1, 8)),
    "平成": (date(1989, 1, 8), date(2019, 5, 1)),
    "令和": (date(2019, 5, 1), date.max),
}
ERA_NAMES = {name: name for name in ERAS} | {name[0]: name for name in ERAS} | {"S": "昭和", "H": "平成", "R": "令和"}
INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060"))
DASHES = dict.fromkeys(map(ord, "‐‑‒–—―−"), "-") | {ord("〜"): "~"}
MONTH_NAMES = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")

_YEAR = rf"(?:(?P<era>{'|'.join(ERA_NAMES)})\.? ?(?P<era_year>元|\d\d?)|(?P<year>\d{{4}})) ?[-/.年] ?"
_DATE = re.compile(rf"{_YEAR}(?P<month>\d\d?) ?[-/.月] ?(?P<day>\d\d?)(?!\d) ?日?", re.ASCII | re.IGNORECASE)
_PACKED_DATE = re.compile(r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)", re.ASCII)
_WORDED_DATES = (
    re.compile(r"(?P<day>\d\d?)[- ](?P<name>[a-z]{3})[a-z]*[- ](?P<year>\d{4})", re.ASCII | re.IGNORECASE),
    re.compile(r"(?P<name>[a-z]{3})[a-z]*\.? (?P<day>\d\d?),? (?P<year>\d{4})", re.ASCII | re.IGNORECASE),
)
_WEEKDAY = re.compile(r"^ ?(\([月火水木金土日祝・a-zA-Z曜]+\)|[月火水木金土日]曜日?)")
_MONTH = re.compile(rf"{_YEAR}(?P<month>\d\d?) ?(?:月分?)?|(?P<packed>\d{{6}})", re.ASCII | re.IGNORECASE)
_CLOCK = re.compile(
    r"(?P<before>午前|午後)? ?(?P<hour>\d\d?)(?::(?P<minute>\d\d)(?::(?P<second>\d\d)(?P<fraction>\.\d+)?)?"
    r"|時(?:(?P<minutes>\d\d?)分(?:(?P<seconds>\d\d?)秒)?)?|(?P<packed>\d\d)(?P<packed_second>\d\d)?)"
    r" ?(?P<after>[ap]m)?",
    re.ASCII | re.IGNORECASE,
)
_ZONE = re.compile(r" ?(?:(?P<utc>Z|UTC)|JST|(?P<sign>[+-])(?P<hours>[01]\d):?(?P<minutes>[0-5]\d)?)$", re.ASCII)
_NUMBER = re.compile(r"[+-]?(?:(?:[1-9]\d{0,2}(?:,\d{3})+|\d+)(?:\.\d*)?|\.\d+)", re.ASCII)


class BadCell(ValueError):
    """The message says what is wrong with the text, and how to write it."""


def trimmed(text: str) -> str:
    return text.translate(INVISIBLE).strip()


def narrow(text: str) -> str:
    """Half-width digits and letters, plain dashes and single spaces. Not for names: it turns ㈱ into (株)."""
    if text.isascii() and " " not in text:
        return text.strip()
    return " ".join(unicodedata.normalize("NFKC", text).translate(INVISIBLE | DASHES).split())


def header_key(text: str) -> str:
    """What is left of a heading when width, case, spaces and separators are ignored."""
    return re.sub(r"[\s_-]", "", narrow(text).casefold())


def bare_header_key(text: str) -> str:
    """The same, without a note or unit in brackets, or the star of a required column."""
    return header_key(re.sub(r"\([^)]*\)|\[[^\]]*\]|【[^】]*】|[*※]", "", narrow(text)))


def in_each_language(label: StrOrPromise) -> list[str]:
    """Files are read in either language, whichever the screen is in."""
    words = []
    for language, _name in settings.LANGUAGES:
        with translation.override(language):
            words.append(str(label))
    return words


def vocabulary(names: Mapping[Meaning, Iterable[StrOrPromise]]) -> dict[str, Meaning]:
    """The meaning of each header key. A name that is listed earlier wins."""
    words: dict[str, Meaning] = {}
    for key_of in (header_key, bare_header_key):
        for meaning, labels in names.items():
            for label in labels:
                for word in [label] if isinstance(label, str) else in_each_language(label):
                    words.setdefault(key_of(word), meaning)
    return words


def look_up(words: Mapping[str, Meaning], text: str) -> Meaning | None:
    return words.get(header_key(text), words.get(bare_header_key(text)))


def quoted(text: str) -> str:
    return f"“{text[:40]}…”" if len(text) > 40 else f"“{text}”"


def parse_number(text: str, *, decimals: int | None = None) -> Decimal:
    plain = re.sub(r"^[▲△] ?", "-", narrow(text))
    plain = re.sub(r"^(-?)[¥\\] ?| ?円$", r"\1", plain)
    if not _NUMBER.fullmatch(plain) or len(plain) > 28:
        hint = _(" Write decimals with a point.") if re.fullmatch(r"[-\d. ]+,\d+", plain) else ""
        raise BadCell(_("%(text)s is not a number.") % {"text": quoted(text)} + hint)
    value = Decimal(plain.replace(",", ""))
    if decimals is not None and len(plain.partition(".")[2].rstrip("0")) > decimals:
        message = _("%(text)s has more than %(count)d decimals.") if decimals else _("%(text)s is not a whole number.")
        raise BadCell(message % {"text": quoted(text), "count": decimals})
    return Decimal(int(value)) if value == int(value) else value.normalize()


def split_date(text: str) -> tuple[date, str]:
    """The date that a text begins with, and whatever follows it."""
    plain = narrow(text)
    found = next(filter(None, (shape.match(plain) for shape in (_DATE, _PACKED_DATE, *_WORDED_DATES))), None)
    if found is None and re.fullmatch(r"[34]\d{4}(\.\d+)?", plain):
        raise BadCell(_("%(text)s is a spreadsheet's day number. Format the column as dates.") % {"text": quoted(text)})
    if found is None:
        raise BadCell(_("%(text)s is not a date. Write the year first, as in 2025-04-01.") % {"text": quoted(text)})
    parts = found.groupdict()
    try:
        month = MONTH_NAMES.index(parts["name"].lower()) + 1 if "name" in parts else int(parts["month"])
        day = date(_year(parts), month, int(parts["day"]))
    except ValueError:
        raise BadCell(_("%(text)s is not a day of the calendar.") % {"text": quoted(text)}) from None
    era = ERAS[ERA_NAMES[parts["era"].upper()]] if parts.get("era") else (date.min, date.max)
    if not (FIRST_YEAR <= day.year <= LAST_YEAR and era[0] <= day < era[1]):
        raise BadCell(_("%(text)s is outside the years that it can be in.") % {"text": quoted(text)})
    return day, _WEEKDAY.sub("", plain[found.end() :]).lstrip("T ")


def parse_date(text: str) -> date:
    day, rest = split_date(text)
    # Spreadsheets write a date as its midnight.
    if rest and not re.fullmatch(r"0?0:00(:00(\.0+)?)?( ?\+09:?00)?", rest):
        raise BadCell(_("%(text)s should be a date alone.") % {"text": quoted(text)})
    return day


def parse_month(text: str) -> date:
    """The month's first day, which is also what a spreadsheet turns 2025-04 into."""
    try:
        if found := _MONTH.fullmatch(narrow(text)):
            year, month = divmod(int(found["packed"]), 100) if found["packed"] else (_year(found.groupdict()), 0)
            return parse_date(f"{year}-{month or found['month']}-1")
        if (day := parse_date(text)).day == 1:
            return day
    except BadCell:
        pass
    raise BadCell(_("%(text)s is not a month. Write it as YYYY-MM.") % {"text": quoted(text)})


def parse_clock(text: str) -> timedelta:
    """The time since midnight, up to 24:00."""
    if found := _CLOCK.fullmatch(narrow(text)):
        hour, second = int(found["hour"]), int(found["second"] or found["seconds"] or found["packed_second"] or 0)
        minute = int(found["minute"] or found["minutes"] or found["packed"] or 0)
        if half := (found["before"] or found["after"] or "").lower():
            hour = 99 if hour > 12 else hour % 12 + (12 if half in ("午後", "pm") else 0)
        # Rounded up, so that a moment just past a deadline stays past it.
        clock = timedelta(hours=hour, minutes=minute, seconds=second + bool((found["fraction"] or "").strip(".0")))
        if minute < 60 and second < 60 and clock <= timedelta(days=1):
            return clock
    raise BadCell(_("%(text)s is not a time of day.") % {"text": quoted(text)})


def parse_moment(text: str) -> datetime:
    """A date and time, in Japan unless it states another zone."""
    day, rest = split_date(text)
    if not rest:
        raise BadCell(_("%(text)s has no time. Write it as in 2025-04-01 08:30.") % {"text": quoted(text)})
    zone = JAPAN
    if found := _ZONE.search(rest):
        rest = rest[: found.start()]
        offset = timedelta(hours=int(found["hours"] or 0), minutes=int(found["minutes"] or 0))
        if found["utc"] or found["sign"]:
            zone = timezone(-offset if found["sign"] == "-" else offset)
    return (datetime.combine(day, time(), zone) + parse_clock(rest)).astimezone(JAPAN)


def _year(parts: Mapping[str, str]) -> int:
    if not parts.get("era"):
        return int(parts["year"])
    return ERAS[ERA_NAMES[parts["era"].upper()]][0].year - 1 + int(parts["era_year"].replace("元", "1"))
