"""An edit form carries the values that it was opened with, so that it never undoes a change made meanwhile."""

import json
from typing import Any, NamedTuple

from django import forms
from django.utils.translation import gettext as _

OPENED = "as_opened"


class MissedChange(NamedTuple):
    label: Any
    before: str
    after: str
    # Only where this form changes the same field to something else.
    typed: str | None


class StaleAwareForm(forms.ModelForm):
    """For a record with a history. A stale form is refused, and comes back with both people's changes in it."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.missed: list[MissedChange] = []
        if self.instance.pk:
            self.fields[OPENED] = forms.CharField(
                required=False, widget=forms.HiddenInput, initial=lambda: json.dumps(self._stored())
            )

    def last_change(self) -> Any:
        return self.instance.history.order_by("history_id").last()

    def full_clean(self) -> None:
        # A program that posts without opening the form has seen nothing that could be stale.
        if self.is_bound and self.instance.pk and self.data.get(OPENED):
            self._catch_up(_read(self.data[OPENED]))
        super().full_clean()

    def clean(self) -> dict[str, Any] | None:
        if self.missed:
            raise forms.ValidationError(
                _(
                    "This was changed after you opened the form, so nothing was saved. "
                    "The form now has that change and what you typed. Check it, and save again."
                )
            )
        return super().clean()

    def _catch_up(self, opened: dict[str, Any]) -> None:
        stored, data = self._stored(), self.data.copy()  # type: ignore[attr-defined]
        for name, now in stored.items():
            before, field = _texts(opened.get(name)), self.fields[name]
            if before == now:
                continue
            typed = _texts(self[name].data)
            if typed == before:
                data.setlist(name, now)
            rival = None if typed in (before, now) else _worded(field, typed)
            self.missed.append(MissedChange(self[name].label, _worded(field, before), _worded(field, now), rival))
        data[OPENED] = json.dumps(stored)
        self.data = data

    def _stored(self) -> dict[str, list[str]]:
        return {
            name: _texts(field.prepare_value(self.get_initial_for_field(field, name)))
            for name, field in self.fields.items()
            if name != OPENED
        }


def _read(text: str) -> dict[str, Any]:
    """What cannot be read counts as a form that showed nothing, and so is stale."""
    try:
        opened = json.loads(text)
    except (ValueError, RecursionError):
        return {}
    return opened if isinstance(opened, dict) else {}


def _texts(value: Any) -> list[str]:
    """A field's value as a browser would post it."""
    values = value if isinstance(value, list) else [value]
    return sorted(
        str(one).replace("\r\n", "\n") for one in values if one is not None and one is not False and one != ""
    )


def _worded(field: forms.Field, texts: list[str]) -> str:
    if isinstance(field, forms.BooleanField):
        return _("Yes") if texts else _("No")
    if isinstance(field, forms.ModelChoiceField) and field.queryset is not None:
        ids = [text for text in texts if text.isascii() and text.isdigit() and len(text) < 16]
        return ", ".join(map(str, field.queryset.filter(pk__in=ids)))
    labels = {str(key): str(label) for key, label in getattr(field, "choices", ())}
    return ", ".join(labels.get(text, text) for text in texts)
