"""Admin screens for master data: the product's roles, lenient fields, and the same checks as an import."""

import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import nullcontext
from typing import Any

from django.contrib import admin
from django.contrib.admin.widgets import AutocompleteSelect
from django.db import models
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.text import capfirst
from django.utils.translation import gettext as _
from simple_history.admin import SimpleHistoryAdmin

from backoffice import fields as model_fields
from backoffice import figures
from backoffice import forms as typed
from backoffice.errors import Refused
from backoffice.locks import exclusive
from backoffice.master import Objection
from backoffice.roles import STAFF, role_of
from backoffice.stale_forms import StaleAwareForm
from backoffice.tables.cells import narrow


class MasterForm(StaleAwareForm):
    def objections(self) -> Iterable[Objection]:
        return ()

    def tidy(self) -> None:
        """Put the instance's values into their standard form, before they are checked."""

    def clean_code(self) -> str:
        return narrow(self.cleaned_data["code"])

    def _post_clean(self) -> None:
        super()._post_clean()  # type: ignore[misc]
        if not self.errors:
            self.tidy()
            for name, message in self.objections():
                self.add_error(name if name in self.fields else None, message)


class IdAutocomplete(AutocompleteSelect):
    """Django's own crashes when a link or a form gives it anything but an id."""

    def optgroups(self, name: str, value: Sequence[str], attr: Any = None) -> Any:
        return super().optgroups(name, [pk for pk in value if re.fullmatch("[0-9]{1,15}", pk)], attr)


class MasterAdmin(SimpleHistoryAdmin):
    form: Any = MasterForm
    actions = None
    list_per_page = 50
    view_on_site = False
    # Fields that identify a record to other records and to files, and so never change.
    fixed: tuple[str, ...] = ()

    def objections_to_deleting(self, record: Any) -> Iterable[Objection]:
        return ()

    def has_module_permission(self, request: HttpRequest) -> bool:
        return role_of(request.user) is not None

    def has_view_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return self.has_module_permission(request)

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return role_of(request.user) in STAFF

    def has_add_permission(self, request: HttpRequest) -> bool:
        return self.has_change_permission(request)

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return self.has_change_permission(request)

    def get_readonly_fields(self, request: HttpRequest, obj: Any = None) -> tuple[str, ...]:
        return self.fixed if obj else ()

    def get_form(self, request: HttpRequest, obj: Any = None, **options: Any) -> Any:
        form = super().get_form(request, obj, **options)
        # Django skips a uniqueness check that involves a read-only field, and the database would then refuse.
        form._get_validation_exclusions = _exclusions_less(form._get_validation_exclusions, self.fixed)
        return form

    def formfield_for_dbfield(self, db_field: Any, request: HttpRequest, **options: Any) -> Any:
        if db_field.auto_created:
            return None
        common = {
            "label": capfirst(db_field.verbose_name),
            "required": not db_field.blank,
            "help_text": db_field.help_text,
        }
        common["initial"] = db_field.get_default() if db_field.has_default() else None
        if isinstance(db_field, model_fields.MonthField):
            return typed.MonthField(**common)
        if isinstance(db_field, models.DateField):
            return (typed.MomentField if isinstance(db_field, models.DateTimeField) else typed.DayField)(**common)
        if isinstance(db_field, models.DecimalField | models.IntegerField):
            return typed.NumberField(decimals=getattr(db_field, "decimal_places", 0), min_value=0, **common)
        if db_field.name in self.autocomplete_fields:
            options["widget"] = IdAutocomplete(db_field, self.admin_site)
        field = super().formfield_for_dbfield(db_field, request, **options)
        if field and db_field.is_relation:
            field.widget = getattr(field.widget, "widget", field.widget)
        return field

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> HttpResponse:
        return super().changelist_view(
            request, {"title": capfirst(self.opts.verbose_name_plural), **(extra_context or {})}
        )

    def get_list_display(self, request: HttpRequest) -> list[Any]:
        fields = {field.name: field for field in self.opts.fields if isinstance(field, models.DecimalField)}
        return [_figure_column(fields[name]) if name in fields else name for name in self.listed()]

    def listed(self) -> Sequence[Any]:
        return self.list_display

    def changeform_view(self, request: HttpRequest, *arguments: Any, **options: Any) -> Any:
        with exclusive() if request.method == "POST" else nullcontext():
            return super().changeform_view(request, *arguments, **options)

    def delete_view(self, request: HttpRequest, *arguments: Any, **options: Any) -> Any:
        with exclusive() if request.method == "POST" else nullcontext():
            return super().delete_view(request, *arguments, **options)

    def delete_model(self, request: HttpRequest, obj: Any) -> None:
        if objections := [message for _name, message in self.objections_to_deleting(obj)]:
            raise Refused(*objections)
        super().delete_model(request, obj)

    def history_view_title(self, request: HttpRequest, obj: Any) -> str:
        return f"{_('History')}: {obj}"

    def history_form_view(self, request: HttpRequest, object_id: str, *_version: Any, **_options: Any) -> Any:
        """The history list shows each change. Reverting would skip the checks."""
        return redirect(f"admin:{self.opts.app_label}_{self.opts.model_name}_history", object_id)

    def response_post_save_add(self, request: HttpRequest, obj: Any) -> HttpResponse:
        return self._own_page(obj) or super().response_post_save_add(request, obj)

    def response_post_save_change(self, request: HttpRequest, obj: Any) -> HttpResponse:
        return self._own_page(obj) or super().response_post_save_change(request, obj)

    def _own_page(self, record: Any) -> HttpResponse | None:
        shown = getattr(record, "contract", record)
        return redirect(shown) if hasattr(shown, "get_absolute_url") else None


def _figure_column(field: models.Field) -> Callable[[Any], str]:
    @admin.display(description=field.verbose_name, ordering=field.name)
    def figure(record: Any) -> str:
        return figures.number(getattr(record, field.name))

    return figure


def _exclusions_less(usual: Callable[[Any], set[str]], names: Sequence[str]) -> Callable[[Any], set[str]]:
    return lambda form: usual(form) - (set(names) if form.instance.pk else set())
