"""Columns and filters that the lists of charges, drafts and documents share."""

from collections.abc import Iterable
from datetime import date
from typing import Any

import django_filters
import django_tables2 as tables
from django.db.models import Q, QuerySet, Sum
from django.utils.formats import date_format
from django.utils.html import format_html_join
from django.utils.safestring import SafeString
from django.utils.translation import gettext_lazy as _

from backoffice import figures
from backoffice.filters import MonthFilter, SearchFilter
from backoffice.lists import NOWRAP, Table, YenColumn
from billing.charging.problems import Problem
from tariffs.filters import ScheduleFilter
from tariffs.models import Direction


class PaperTable(Table):
    contract = tables.Column(_("Contract"), linkify=True, order_by="contract__code", attrs=NOWRAP)
    schedule = tables.Column(_("Schedule"), order_by="schedule_id", attrs=NOWRAP)
    first_day = tables.Column(_("Period"), attrs=NOWRAP)
    last_day = tables.Column(_("Last day"), visible=False)
    total = YenColumn(_("Total"))

    def render_first_day(self, record: Any) -> str:
        return f"{date_format(record.first_day)}～{record.last_day.month}/{record.last_day.day}"

    def value_first_day(self, value: date) -> date:
        return value

    def render_kind(self, record: Any) -> str:
        return str(record.title)


class PaperFilter(django_filters.FilterSet):
    q = SearchFilter(["contract__code", "party__code", "party__name"], label=_("Party or contract"))
    month = MonthFilter(label=_("Month"))
    schedule = ScheduleFilter()


def problem_list(problems: Iterable[Problem], charge: Any) -> SafeString:
    """Each with a link to where it is fixed."""
    rows = ((problem.message(), *reversed(problem.fix(charge))) for problem in problems)
    return format_html_join("", '<div class="problem">{} <a class="nowrap" href="{}">{} ›</a></div>', rows)


def total_summary(rows: QuerySet[Any], name: str = "total") -> dict[str, str]:
    sums = rows.order_by().aggregate(**{way: Sum(name, filter=Q(direction=way), default=0) for way in Direction.values})
    return {
        "summary": _("to receive ¥%(in)s · to pay ¥%(out)s") % {way: figures.yen(total) for way, total in sums.items()}
    }
