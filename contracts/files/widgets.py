"""django-import-export widgets that read cells as `backoffice.tables.cells` does."""

import re
from collections.abc import Callable, Mapping
from datetime import date, datetime
from decimal import Decimal
from functools import cached_property
from typing import Any

from django.db import models
from django.utils import timezone
from django.utils.translation import gettext as _
from import_export.widgets import Widget

from backoffice.fields import MonthField
from backoffice.tables import cells
from backoffice.tables.cells import BadCell, narrow, quoted

# Other words for a choice, beside its value and its labels.
SYNONYMS = {
    "ordinary": ["普通", "普", "1"],
    "current": ["当座", "当", "2"],
    "savings": ["貯蓄", "4"],
    "other": ["その他", "9"],
    "transfer": ["振替"],
    "connection": ["接続"],
    "receiving": ["受給契約"],
    "retail": ["需給契約"],
    "extra-high": ["特高"],
    "in": ["入金", "入", "収納"],
    "out": ["出金", "出", "支払", "支払い"],
}
CODE_FIELDS = {"code", "payer_code"}


class CellWidget(Widget):
    def __init__(
        self, read: Callable[[str], Any], write: Callable[[Any], Any] = lambda value: value, empty: Any = None
    ) -> None:
        super().__init__()
        self.read, self.write, self.empty = read, write, empty

    def clean(self, value: str, row: Any = None, **_options: Any) -> Any:
        return self.read(value) if value else self.empty

    def render(self, value: Any, obj: Any = None, **_options: Any) -> Any:
        return None if value is None else self.write(value)


class Codes:
    """The records of a model by code, read once."""

    def __init__(self, model: Any) -> None:
        self.model = model

    @cached_property
    def records(self) -> dict[str, Any]:
        return {record.code: record for record in self.model.objects.all()}

    @cached_property
    def _without_zeros(self) -> dict[str, str]:
        return {code.lstrip("0"): code for code in self.records if code.isdigit() and code.startswith("0")}

    def lost_zeros(self, code: str) -> str:
        if code in self.records or code not in self._without_zeros:
            return ""
        hint = _(" %(code)s exists: the spreadsheet may have dropped its zeros. Format the column as text.")
        return hint % {"code": self._without_zeros[code]}

    def find(self, text: str) -> Any:
        if (code := narrow(text)) in self.records:
            return self.records[code]
        raise BadCell(self.unknown(code))

    def unknown(self, code: str) -> str:
        message = _("There is no %(thing)s with the code %(code)s.")
        return message % {"thing": self.model._meta.verbose_name, "code": quoted(code)} + self.lost_zeros(code)


def choice_reader(choices: Mapping[str, Any]) -> Callable[[str], str]:
    words = cells.vocabulary({value: [value, label, *SYNONYMS.get(value, [])] for value, label in choices.items()})

    def read(text: str) -> str:
        if (value := words.get(cells.header_key(text))) is None:
            allowed = ", ".join(f"{value} ({label})" for value, label in choices.items())
            raise BadCell(_("%(text)s is not one of: %(allowed)s") % {"text": quoted(text), "allowed": allowed})
        return value

    return read


def read_code(text: str) -> str:
    if re.fullmatch(r"\d\.\d+E\+\d+", code := narrow(text)):
        raise BadCell(
            _("%(text)s is a code that a spreadsheet has rounded. Format the column as text.") % {"text": code}
        )
    return code


def widget_for(field: Any) -> CellWidget:
    if field.many_to_many:
        return _codes_widget(field.related_model)
    if field.is_relation:
        return CellWidget(Codes(field.related_model).find, lambda record: record.code)
    if field.choices:
        return CellWidget(choice_reader(dict(field.choices)), empty=field.get_default())
    if isinstance(field, MonthField):
        return CellWidget(cells.parse_month, lambda month: f"{month:%Y-%m}")
    if isinstance(field, models.DateTimeField):
        return CellWidget(cells.parse_moment, _moment_text)
    if isinstance(field, models.DateField):
        return CellWidget(_open_ended_date if field.null else cells.parse_date)
    if isinstance(field, models.DecimalField):
        return CellWidget(lambda text: _quantity(text, field.decimal_places, is_percent=field.name == "loss_rate"))
    if isinstance(field, models.IntegerField):
        return CellWidget(lambda text: int(_quantity(text, 0)))
    return CellWidget(read_code if field.name in CODE_FIELDS else str, empty="")


def _codes_widget(model: Any) -> CellWidget:
    """Several records in one cell, by code or by name."""
    records = {record.code: record for record in model.objects.all()}
    read_one = choice_reader({code: record.name for code, record in records.items()})

    def read(text: str) -> list[Any]:
        return [
            records[code] for code in sorted({read_one(word) for word in re.findall(r"[^\s,、;/・]+", narrow(text))})
        ]

    return CellWidget(read, lambda related: " ".join(sorted(record.code for record in related.all())), empty=[])


def _open_ended_date(text: str) -> date | None:
    """Other systems write a dash, or their last possible day, for no end."""
    return None if re.fullmatch(r"-|9999[-/]?12[-/]?31( .*)?", narrow(text)) else cells.parse_date(text)


def _quantity(text: str, decimals: int, *, is_percent: bool = False) -> Decimal:
    return cells.parse_number(text.rstrip("%％") if is_percent else text, decimals=decimals)


def _moment_text(moment: datetime) -> str:
    return timezone.localtime(moment).strftime("%Y-%m-%d %H:%M:%S" if moment.second else "%Y-%m-%d %H:%M")
