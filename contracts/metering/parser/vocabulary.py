"""The words that half-hourly files use for their columns and their units."""

import re
from collections.abc import Sequence
from itertools import pairwise

from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from backoffice.tables.cells import header_key, in_each_language, look_up, narrow, vocabulary
from contracts.metering.series import SeriesKind
from contracts.models import Area

IGNORE = "ignore"
KEY_LABELS = {
    "contract": _("Contract"),
    "point": _("Point"),
    "path": _("Path"),
    "area": _("Area"),
    "notified_at": _("Time of notification"),
    "date": _("Date"),
    "slot": _("Slot"),
    "time": _("Time of day"),
    "start": _("Start time"),
    "end": _("End time"),
    "series": _("Series"),
    "unit": _("Unit"),
}
OTHER_WORDS = {
    "contract": "契約 契約コード 契約番号 契約ID contract_code contract_id",
    "point": "地点 地点コード 地点番号 計量地点 point_code",
    "path": "連系線 連系線コード 経路 path_code",
    "area": "エリア エリア名 供給区域",
    "notified_at": "通告日時 通知日時 提出日時 受付日時 登録日時 timestamp submitted_at sent_at received_at",
    "date": "日付 年月日 対象日 対象日付 対象年月日 受渡日 受給日 計量日 計量年月日 実績日 使用日 day delivery_date",
    "slot": "コマ コマ番号 コマNo 時間コマ 時刻コード 時間帯コード 時間帯番号 スロット 時限 period slot_no slot_number",
    "time": "時刻 時間 時間帯 対象時刻 日時 年月日時 年月日時刻 対象日時 計量日時 timestamp datetime interval",
    "start": "開始 開始時刻 開始時間 開始日時 時間帯自 自 from start_time starts_at period_start interval_start",
    "end": "終了 終了時刻 終了時間 終了日時 時間帯至 至 to end_time ends_at period_end interval_end",
    "series": "系列 種別 区分 項目 データ種別",
    "unit": "単位",
    "notified": "通告 通告値 通告量 通告電力量",
    "metered": "計量 計量値 計量電力量",
    "demand": "需要 需要量 需要電力量",
    "agreed": "協議値 協議電力量",
    "plan": "計画 計画値 計画電力量 通告値 通告電力量 電力量 value kwh energy planned notified",
    "shortage_price": "不足単価 不足インバランス料金単価 shortage",
    "surplus_price": "余剰単価 余剰インバランス料金単価 surplus",
}
ONE_PRICE = {"price", "価格", "単価", "料金単価", "インバランス料金単価"}

_UNIT = re.compile(
    r"(?:(?<![a-z/])|(?<!/)(?=[km]wh?$))(?P<count>\d ?)?(?P<times>(?:[千万百]+|×[\d.,^]+) ?)?"
    r"(?P<unit>[kmg]?wh|[kmg]w)(?![a-z])"
)
# A power of ten that opens a note, as in `(0.1kWh)`, is a scale and not a quantity.
_SCALE = re.compile(r"(?<=[(\[:×])\s?(0\.0*1|1[0,]*0|10\^?\d) ?(?=[km]w)")
_MONTH_OR_DAY = re.compile(r"\d{4}[-/]\d\d?(?:[-/]\d\d?)?")
_IN_KANA = {"キロワット": "kw", "メガワット": "mw", "wアワー": "wh", "w時": "wh"}
_UNIT_NOTE = re.compile(r"[(\[【][^)\]】]*(?:wh|[km]w|円|yen)[^)\]】]*[)\]】]$|(?<=.)[ _]?[km]wh?$")
_START = re.compile(r"[(\[](開始|始|自|start|from)")
_END = re.compile(r"[(\[](終了|終|至|end|to\b)")


def keys_in(kind: SeriesKind) -> list[str]:
    return [*kind.key_columns, "time", "start", "end", "series", "unit"]


def meanings_in(kind: SeriesKind) -> dict[str, StrOrPromise]:
    """All that a column can be mapped to."""
    return {**kind.series, **{key: KEY_LABELS[key] for key in keys_in(kind)}, IGNORE: _("Do not read")}


class Vocabulary:
    def __init__(self, kind: SeriesKind) -> None:
        def words(name: str, label: StrOrPromise) -> list[StrOrPromise]:
            return [name, label, *OTHER_WORDS.get(name, "").split()]

        self.keys = vocabulary({key: words(key, KEY_LABELS[key]) for key in keys_in(kind)})
        # Whole headings only: what is in brackets may be all that tells two series apart.
        self.series = {
            header_key(word): name
            for name, label in kind.series.items()
            for listed in words(name, label)
            for word in in_each_language(listed)
        }
        self.areas = vocabulary({area.value: [area.value, area.label] for area in Area})

    def key(self, heading: str) -> str | None:
        key, plain = look_up(self.keys, heading), narrow(heading).casefold()
        if key == "time":
            return "start" if _START.search(plain) else "end" if _END.search(plain) else key
        return key

    def titled(self, cells: Sequence[str], key: str) -> str:
        """What a title row gives for a key, as `契約番号, B1` or `契約番号: B1`."""
        parts = [part.strip() for cell in cells for part in narrow(cell).split(":", 1) if part.strip()]
        return next((value for label, value in pairwise(parts) if self.key(label) == key), "")

    def series_in(self, heading: str) -> str | None:
        return self.series.get(without_unit(heading))

    def area_in(self, heading: str) -> str | None:
        return self.areas.get(re.sub("エリアプライス|エリア|areaprice|price", "", without_unit(heading)))


def without_unit(heading: str) -> str:
    return header_key(_UNIT_NOTE.sub("", narrow(heading).casefold()))


def units_in(text: str) -> set[str]:
    """The units that a text names. One after a number, as in `500 kW`, is part of a quantity."""
    plain = _MONTH_OR_DAY.sub("", _SCALE.sub(r"×\1", narrow(text).casefold()))
    for word, letters in _IN_KANA.items():
        plain = plain.replace(word, letters)
    return {(found["times"] or "").strip() + found["unit"] for found in _UNIT.finditer(plain) if not found["count"]}
