"""One django-import-export resource serves every kind of master data."""

from copy import copy
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _
from import_export.fields import Field
from import_export.resources import Resource

from contracts.files.kinds import MasterKind
from contracts.files.widgets import Codes, widget_for
from contracts.models import BankAccount, Contract
from contracts.rules.parties import tidy_details


@dataclass
class Entry:
    """One row, read into its record. `before` is None for a new one; `schedules`, where the row leaves them alone."""

    place: Any
    before: Any
    record: Any
    schedules: list[Any] | None = None


class MasterResource(Resource):
    """Importing only collects `entries`. They are checked together, and saved together or not at all."""

    class Meta:
        skip_diff = True
        use_bulk = True
        use_transactions = False
        instance_loader_class = staticmethod(lambda *_arguments: None)

    def __init__(self, kind: MasterKind) -> None:
        super().__init__()
        self.kind = kind
        self.entries: list[Entry] = []
        self.fields = {
            column: Field(attribute=field.name, column_name=column, widget=widget_for(field))
            for column, field in kind.fields.items()
        }

    @cached_property
    def stored(self) -> dict[tuple[Any, ...], Any]:
        return {self.key_of(record): record for record in self.get_queryset()}

    @cached_property
    def codes(self) -> Codes:
        return Codes(self.kind.model)

    def key_of(self, record: Any) -> tuple[Any, ...]:
        return tuple(getattr(record, self.kind.fields[column].attname) for column in self.kind.key_columns)

    def get_queryset(self) -> Any:
        fields = self.kind.fields.values()
        rows = self.kind.model._default_manager.select_related(*(field.name for field in fields if field.many_to_one))
        rows = rows.prefetch_related(*(field.name for field in fields if field.many_to_many))
        keys = (self.kind.fields[column] for column in self.kind.key_columns)
        return rows.order_by(*(f"{field.name}__code" if field.is_relation else field.name for field in keys))

    def get_import_id_fields(self) -> list[str]:
        return self.kind.key_columns

    def init_instance(self, row: Any = None) -> Any:
        return self.kind.model()

    def get_or_init_instance(self, instance_loader: Any, row: Any) -> tuple[Any, bool]:
        return self.init_instance(), True

    def import_instance(self, instance: Any, row: Any, **_options: Any) -> None:
        values, errors = {}, {}
        for column, field in self.fields.items():
            if column in row:
                try:
                    values[column] = field.widget.clean(row[column])
                except ValueError as error:
                    errors[column] = str(error)
        schedules = values.pop("schedules", None)
        self._assign(instance, values)
        before = None if errors.keys() & self.kind.key_columns else self.stored.get(self.key_of(instance))
        record = self._assign(copy(before), values) if before else instance
        if isinstance(record, BankAccount):
            tidy_details(record)
        if errors := self._field_errors(record, is_new=before is None) | errors:
            raise ValidationError(errors)
        self.entries.append(Entry(row["place"], before, record, schedules if isinstance(record, Contract) else None))

    def save_instance(self, *_arguments: Any, **_options: Any) -> None:
        """Nothing is saved row by row."""

    def _assign(self, record: Any, values: dict[str, Any]) -> Any:
        for column, value in values.items():
            setattr(record, self.kind.fields[column].name, value)
        return record

    def _field_errors(self, record: Any, *, is_new: bool) -> dict[str, str]:
        errors = {}
        for column, field in self.kind.fields.items():
            if field.many_to_many:
                continue
            value = getattr(record, field.attname)
            try:
                if value in (None, "") and self.kind.is_required(column):
                    errors[column] = _("It cannot be empty.")
                field.run_validators(value)
            except ValidationError as error:
                errors[column] = " ".join(error.messages)
        if is_new and self.kind.key_columns == ["code"] and (hint := self.codes.lost_zeros(record.code)):
            errors["code"] = hint.strip()
        return errors
