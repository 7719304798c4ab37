"""Form fields that take what Japanese keyboards produce: full-width digits, commas and era dates."""

import secrets
from collections.abc import Callable
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from django import forms
from django.core.files.uploadedfile import UploadedFile
from django.urls import reverse_lazy
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from backoffice.clock import today
from backoffice.errors import Refused
from backoffice.tables import cells

# Twelve digits is the most that a bank statement can state.
MOST_YEN = 999_999_999_999


class TypedField(forms.Field):
    """Reads its text as a table's cell is read."""

    placeholder = ""
    input_mode = "text"

    def read(self, text: str) -> Any:
        raise NotImplementedError

    def to_python(self, value: Any) -> Any:
        text = cells.trimmed(str(self.prepare_value(value) if value is not None else "").replace("\0", ""))
        try:
            return self.read(text) if text else None
        except cells.BadCell as error:
            raise forms.ValidationError(str(error)) from None

    def widget_attrs(self, widget: forms.Widget) -> dict[str, Any]:
        return {"placeholder": self.placeholder, "inputmode": self.input_mode, "autocomplete": "off"}


class DayField(TypedField):
    placeholder = "YYYY-MM-DD"

    def read(self, text: str) -> date:
        return cells.parse_date(text)

    def prepare_value(self, value: Any) -> Any:
        return value.isoformat() if isinstance(value, date) else value


class MonthField(TypedField):
    placeholder = "YYYY-MM"

    def read(self, text: str) -> date:
        return cells.parse_month(text)

    def prepare_value(self, value: Any) -> Any:
        return f"{value:%Y-%m}" if isinstance(value, date) else value


class MomentField(TypedField):
    placeholder = "YYYY-MM-DD HH:MM"

    def read(self, text: str) -> datetime:
        return cells.parse_moment(text)

    def prepare_value(self, value: Any) -> Any:
        return f"{timezone.localtime(value):%Y-%m-%d %H:%M}" if isinstance(value, datetime) else value


class NumberField(TypedField):
    """A Decimal, or an int where it has no decimals."""

    input_mode = "decimal"

    def __init__(
        self, *, decimals: int = 0, min_value: int | None = None, max_value: int = MOST_YEN, **options: Any
    ) -> None:
        super().__init__(**options)
        self.decimals, self.least, self.most = decimals, -max_value if min_value is None else min_value, max_value

    def read(self, text: str) -> Decimal | int:
        value = cells.parse_number(text, decimals=self.decimals)
        if not self.least <= value <= self.most:
            limits = {"least": f"{self.least:,}", "most": f"{self.most:,}"}
            raise cells.BadCell(_("It must be from %(least)s to %(most)s.") % limits)
        return value if self.decimals else int(value)


class YenField(NumberField):
    def __init__(self, **options: Any) -> None:
        super().__init__(**{"label": _("Amount (yen)"), "min_value": 1, **options})


class ReasonField(forms.CharField):
    def __init__(self, **options: Any) -> None:
        widget = forms.Textarea(attrs={"rows": 2})
        super().__init__(**{"label": _("Reason"), "max_length": 200, "widget": widget, **options})


class FilesInput(forms.FileInput):
    allow_multiple_selected = True


class FilesField(forms.FileField):
    def __init__(self, **options: Any) -> None:
        super().__init__(**{"label": _("Files"), "widget": FilesInput, "allow_empty_file": True, **options})

    def clean(self, data: Any, initial: Any = None) -> list[UploadedFile]:
        clean_one = super().clean
        return [file for upload in data or [None] if (file := clean_one(upload, initial))]


class CodeField(TypedField):
    """A record, named by its code or found by its name. A list to pick from would have ten thousand entries."""

    def __init__(self, model: Any, suggestions: str, **options: Any) -> None:
        super().__init__(**options)
        self.model = model
        self.widget.attrs["data-suggestions"] = reverse_lazy(suggestions)

    def read(self, text: str) -> Any:
        if record := self.model.objects.filter(code=cells.narrow(text)).first():
            return record
        details = {"thing": self.model._meta.verbose_name, "code": cells.quoted(text)}
        raise cells.BadCell(_("There is no %(thing)s with the code %(code)s.") % details)

    def prepare_value(self, value: Any) -> Any:
        return getattr(value, "code", value)


class PastDayField(DayField):
    def __init__(self, **options: Any) -> None:
        super().__init__(**{"initial": today, **options})

    def read(self, text: str) -> date:
        if (day := super().read(text)) > today():
            raise cells.BadCell(_("It cannot be in the future."))
        return day


class TokenField(forms.RegexField):
    """Made when the form is shown, so that sending the same form twice can be told."""

    def __init__(self) -> None:
        super().__init__("^[0-9a-f]{32}$", initial=lambda: secrets.token_hex(16), widget=forms.HiddenInput)


class Form(forms.Form):
    def attempt(self, action: Callable[[dict[str, Any]], Any]) -> Any:
        """Call `action` with the cleaned data. If the form or the action objects, the form shows why: None."""
        if not self.is_valid():
            return None
        try:
            outcome = action(self.cleaned_data)
        except Refused as refusal:
            for message in refusal.messages:
                self.add_error(None, message)
            return None
        return True if outcome is None else outcome


class ReasonForm(Form):
    reason = ReasonField()


def posted(request: Any) -> dict[str, Any]:
    """The arguments that bind a form on POST and leave it unbound on GET."""
    return {"data": request.POST, "files": request.FILES} if request.method == "POST" else {}
