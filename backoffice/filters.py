"""Filters for list pages."""

from collections import defaultdict
from collections.abc import Sequence
from functools import reduce
from operator import or_
from typing import Any

import django_filters
from django.db.models import Model, Q, QuerySet
from django.forms import BooleanField
from django.utils.translation import gettext_lazy as _

from backoffice import forms
from backoffice.tables.cells import narrow


class DayFilter(django_filters.Filter):
    field_class = forms.DayField


class MonthFilter(django_filters.Filter):
    field_class = forms.MonthField


class NumberFilter(django_filters.Filter):
    field_class = forms.NumberField


class ChoiceFilter(django_filters.ChoiceFilter):
    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **{"empty_label": _("All"), **options})


class TickFilter(django_filters.Filter):
    """A checkbox that narrows the list when it is ticked."""

    field_class = BooleanField

    def __init__(self, condition: Q, **options: Any) -> None:
        super().__init__(**options)
        self.condition = condition

    def filter(self, rows: QuerySet, value: bool) -> QuerySet:
        return rows.filter(self.condition) if value else rows


class SearchFilter(django_filters.CharFilter):
    """Finds the words in any of several fields, typed at either width."""

    def __init__(self, fields: Sequence[str], **options: Any) -> None:
        super().__init__(**{"label": _("Search"), **options})
        self.searched = fields

    def filter(self, rows: QuerySet, value: str) -> QuerySet:
        return rows.filter(_containing_by_key(rows.model, value, self.searched)) if value else rows


def _containing_by_key(model: type[Model], text: str, fields: Sequence[str]) -> Q:
    """Search each related table once and match its keys, where a join would search it again for every row."""
    conditions, by_relation = [], defaultdict(list)
    for field in fields:
        relation, _path, rest = field.partition("__")
        if rest:
            by_relation[relation].append(rest)
        else:
            conditions.append(containing(text, [field]))
    for relation, rests in by_relation.items():
        related: Any = model._meta.get_field(relation).related_model
        found = related._default_manager.filter(_containing_by_key(related, text, rests))
        # One condition can be answered from an index alone, and a union cannot.
        if len(fields) == len(rests) or found.exists():
            conditions.append(Q(**{f"{relation}__in": found.values("pk")}))
    return reduce(or_, conditions or [Q(pk__in=[])])


def containing(text: str, fields: Sequence[str]) -> Q:
    return reduce(or_, (Q(**{f"{field}__icontains": form}) for field in fields for form in {text, narrow(text)}))
