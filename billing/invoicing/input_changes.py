"""One change of input as people read it: what, before, after, who and why."""

from collections.abc import Collection, Hashable, Mapping
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from functools import cached_property
from typing import Any, NamedTuple

import msgspec
from django.db import models
from django.utils import timezone
from django.utils.text import capfirst
from django.utils.translation import gettext as _

from backoffice import figures
from contracts.metering.report import Report
from contracts.models import AgreedFigure, Upload
from tariffs.models import Schedule, ScheduleVersion
from tariffs.periods import Period
from tariffs.wording import figure_label

MOST_VALUES_SHOWN = 5
Row = Mapping[str, Any]


class Reach(NamedTuple):
    """Which charges a change can move: those that read `scope`, on those days."""

    scope: Hashable
    days: Period


class Difference(NamedTuple):
    label: str
    before: str
    after: str


@dataclass(eq=False, kw_only=True)
class InputChange:
    model: type[models.Model]
    number: int
    at: datetime
    author: str
    reaches: list[Reach]
    reviewer: str = ""
    # How many of the drafts that were asked about depend on it.
    draft_count: int = 0

    @property
    def key(self) -> tuple[str, int]:
        return self.model._meta.label_lower, self.number

    @property
    def kind(self) -> str:
        raise NotImplementedError

    @property
    def subject(self) -> str:
        raise NotImplementedError

    @property
    def why(self) -> str:
        raise NotImplementedError

    @property
    def address(self) -> str:
        """The page that has more, if any."""
        return ""

    def differences(self, contract_code: str = "") -> list[Difference]:
        raise NotImplementedError

    @property
    def is_rate(self) -> bool:
        return self.model is ScheduleVersion

    @property
    def is_edited_rate(self) -> bool:
        """A version that was in place was altered, as against a new one being added."""
        return False

    @property
    def is_fix(self) -> bool:
        return False

    @property
    def summary(self) -> str:
        return "; ".join(f"{label} {before} → {after}" for label, before, after in self.differences())

    def __str__(self) -> str:
        why = f" ({self.why})" if self.why else ""
        return f"{_shown(self.at)} {self.author}: {self.kind} {self.subject}: {self.summary}{why}"


@dataclass(eq=False, kw_only=True)
class RecordChange(InputChange):
    """Of master data, rates or prices. `before` is empty where the record was added; `after`, where it was deleted."""

    before: Row
    after: Row
    # The fields that differ.
    names: Collection[str]
    # The records that its foreign keys point to, by model and id.
    related: Mapping[type[models.Model], Mapping[int, Any]]

    @property
    def kind(self) -> str:
        return str(capfirst(self.model._meta.verbose_name))

    @property
    def subject(self) -> str:
        row, fields = self.after or self.before, self.model._meta.fields
        record = self.model(**{field.attname: row[field.attname] for field in fields})
        for field in fields:
            if field.is_relation and (other := self._related(field, row[field.attname])):
                setattr(record, field.name, other)
        return str(record)

    @property
    def why(self) -> str:
        note = self.after.get("note") if self.after.get("note") != self.before.get("note") else ""
        agreed_because = self.after.get("reason") if self.model is AgreedFigure else ""
        return self.after.get("history_change_reason") or agreed_because or note or ""

    @property
    def is_edited_rate(self) -> bool:
        return self.is_rate and bool(self.before and self.after)

    def differences(self, contract_code: str = "") -> list[Difference]:
        found = []
        for field in self.model._meta.fields:
            if field.attname == "figures":
                found += self._figures()
            elif field.attname in self.names and field.name != "contract":
                before, after = (self._value(field, row.get(field.attname)) for row in (self.before, self.after))
                found.append(Difference(str(field.verbose_name), before, after))
        return found

    def _figures(self) -> list[Difference]:
        schedule = self.related[Schedule][(self.after or self.before)["schedule_id"]]
        before, after = self.before.get("figures", {}), self.after.get("figures", {})
        return [
            Difference(figure_label(figure), _shown(before.get(figure.name)), _shown(after.get(figure.name)))
            for figure in schedule.rules.figures
            if before.get(figure.name) != after.get(figure.name)
        ]

    def _value(self, field: Any, value: Any) -> str:
        if field.is_relation:
            return _shown(self._related(field, value) or value)
        return _shown(dict(field.flatchoices).get(value, value))

    def _related(self, field: Any, pk: int | None) -> Any:
        return self.related[field.related_model].get(pk) if pk else None


@dataclass(eq=False, kw_only=True)
class UploadChange(InputChange):
    """Of half-hours: a load of files, a fix on screen, or a withdrawal."""

    upload: Upload

    @property
    def kind(self) -> str:
        return self.upload.get_kind_display()

    @property
    def subject(self) -> str:
        return str(self.upload)

    @property
    def why(self) -> str:
        return self.upload.reason

    @property
    def address(self) -> str:
        return self.upload.get_absolute_url()

    @property
    def is_fix(self) -> bool:
        return self.upload.kind == Upload.Kind.FIX

    @cached_property
    def _report(self) -> Report:
        return msgspec.json.decode(self.upload.report_json, type=Report)

    def differences(self, contract_code: str = "") -> list[Difference]:
        """The first few values, that contract's before any other's, and then how many more there are."""
        values = sorted(self._report.changes, key=lambda v: not f"{v.owner} ".startswith(f"{contract_code} "))
        found = [
            Difference(f"{v.owner} {v.series_label} {v.day} {v.half_hour}", v.before, v.after)
            for v in values[:MOST_VALUES_SHOWN]
        ]
        more = max(0, self.upload.changed - len(found))
        for label, count in ((_("Other half-hours changed"), more), (_("Half-hours added"), self.upload.added)):
            if count:
                found.append(Difference(label, figures.MISSING, figures.number(count)))
        return found


def _shown(value: Any) -> str:
    if isinstance(value, datetime):
        return f"{timezone.localtime(value):%Y-%m-%d %H:%M}"
    if isinstance(value, Decimal):
        return figures.number(value)
    if isinstance(value, date):
        return value.isoformat()
    return figures.MISSING if value in (None, "") else str(value)
