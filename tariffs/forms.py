"""Form fields for the figures of a kind of tariff."""

from collections.abc import Mapping
from decimal import Decimal
from typing import Any

from django import forms
from django.utils.translation import gettext as _

from backoffice.forms import NumberField, TypedField
from backoffice.tables.cells import BadCell, parse_date
from tariffs.rating.kind import Kind
from tariffs.wording import figure_label

PREFIX = "figure_"


class MonthDayField(TypedField):
    placeholder = "MM-DD"

    def read(self, text: str) -> str:
        try:
            return f"{parse_date(f'2000-{text}'):%m-%d}"
        except BadCell:
            raise BadCell(_("Write the month and the day, as in 07-01.")) from None


def figure_fields(kind: Kind, current: Mapping[str, str]) -> dict[str, forms.Field]:
    fields: dict[str, forms.Field] = {}
    for figure in kind.figures:
        common: dict[str, Any] = {
            "label": figure_label(figure),
            "initial": current.get(figure.name),
            "help_text": _("Assumed: the tariff's text does not state it.") if figure.assumed else "",
        }
        if figure.shape == "month-day":
            fields[PREFIX + figure.name] = MonthDayField(**common)
        else:
            decimals = 0 if figure.shape == "integer" else figure.decimals
            fields[PREFIX + figure.name] = NumberField(
                decimals=decimals, min_value=figure.least, max_value=figure.most, **common
            )
    return fields


def figures_from(kind: Kind, cleaned: Mapping[str, Any], kept: Mapping[str, str] | None = None) -> dict[str, str]:
    """A figure that equals the one in `kept` stays as that is written, so 40.30 does not become a change to 40.3."""
    stated = {}
    for figure in kind.figures:
        value, before = cleaned[PREFIX + figure.name], (kept or {}).get(figure.name)
        is_same = before is not None and not isinstance(value, str) and Decimal(before) == value
        stated[figure.name] = (
            before if before and is_same else f"{value:f}" if isinstance(value, Decimal) else str(value)
        )
    return stated
