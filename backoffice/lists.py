"""List pages: each filters, sorts, pages and exports in the same way."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import date, datetime
from typing import Any, ClassVar

import django_tables2 as tables
from django.db.models import QuerySet
from django.http import HttpRequest
from django.http.response import HttpResponseBase
from django.shortcuts import render
from django.urls import reverse
from django.utils import timezone
from django.utils.formats import date_format, localize
from django.utils.html import format_html_join
from django.utils.safestring import SafeString
from django.utils.translation import gettext_lazy as _
from django.views import View
from django_stubs_ext import StrOrPromise

from backoffice import figures
from backoffice.access import Rule, SignedInRequest
from backoffice.roles import STAFF, role_of
from backoffice.tables.output_files import download
from backoffice.templatetags.figures import badge

NOWRAP = {"td": {"class": "nowrap"}}
NUMERIC = {"th": {"class": "num"}, "td": {"class": "num"}}


class YenColumn(tables.Column):
    def __init__(self, *arguments: Any, signed: bool = False, **options: Any) -> None:
        super().__init__(*arguments, **{"attrs": NUMERIC, **options})
        self.signed = signed

    def render(self, value: int) -> str:
        return figures.signed_yen(value) if self.signed else figures.yen(value)

    def value(self, value: int) -> int:
        return value


class NumberColumn(YenColumn):
    def render(self, value: Any) -> str:
        return figures.number(value)


class MonthColumn(tables.Column):
    def render(self, value: date) -> str:
        return f"{value:%Y-%m}"


class StatusColumn(tables.Column):
    """`status` gives a record's tone and label."""

    def __init__(self, status: Callable[[Any], tuple[str, StrOrPromise]], **options: Any) -> None:
        super().__init__(**{"verbose_name": _("Status"), "empty_values": (), **options})
        self.status = status

    def render(self, record: Any) -> str:
        return badge(*self.status(record))

    def value(self, record: Any) -> str:
        return str(self.status(record)[1])


def toned(tones: Mapping[str, str]) -> Callable[[Any], tuple[str, StrOrPromise]]:
    """For a model with a `status` field. A status that is not listed is quiet."""
    return lambda record: (tones.get(record.status, "quiet"), record.get_status_display())


class Table(tables.Table):
    """Keeps a unique key at the end of every ordering, so paging through ties shows each row once."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **{"default": figures.MISSING, **options})
        for bound in self.columns.iterall():
            if isinstance(bound.column, tables.DateColumn | tables.DateTimeColumn):
                bound.column.attrs = NOWRAP
                # The library's own would compile a template for every cell.
                bound.render = getattr(self, f"render_{bound.name}", _shown_date)

    def body(self) -> SafeString:
        """The page's rows. A template would take twice as long over them."""
        columns = [(column.name, column.attrs["td"].as_html()) for column in self.columns]
        rows = (
            format_html_join("", "<td {}>{}</td>", ((attrs, localize(row.get_cell(name))) for name, attrs in columns))
            for row in self.paginated_rows
        )
        return format_html_join("", "<tr>{}</tr>", ([row] for row in rows))

    def break_ties(self) -> None:
        rows = self.data.data
        if isinstance(rows, QuerySet):
            ordering = rows.query.order_by or rows.model._meta.ordering or ()
            if not {"pk", "-pk"} & {key for key in ordering if isinstance(key, str)}:
                self.data.data = rows.order_by(*ordering, "pk")

    def fetch_page(self) -> None:
        """Find the page's keys first, so that the database sorts keys and not whole joined rows."""
        rows = self.data.data
        if isinstance(rows, QuerySet) and not rows.query.group_by and not rows.query.values_select:
            start = (self.page.number - 1) * self.paginator.per_page
            keys = list(rows.values_list("pk", flat=True)[start : start + self.paginator.per_page])
            self.page.object_list = tables.rows.BoundRows(list(rows.filter(pk__in=keys)), table=self)


def _shown_date(value: date | None) -> str:
    if isinstance(value, datetime):
        return date_format(timezone.localtime(value), "SHORT_DATETIME_FORMAT")
    return date_format(value, "SHORT_DATE_FORMAT") if value else figures.MISSING


class ListPage(View):
    """Set `title`, `table_class`, `empty_text` and usually `filterset_class`, and implement `rows`.

    For buttons or a bulk form, extend `backoffice/list.html` and name the template in `template_name`.
    """

    access_rule = Rule()
    title: ClassVar[StrOrPromise]
    lead: ClassVar[StrOrPromise] = ""
    # What to do next when there is nothing to list.
    empty_text: ClassVar[StrOrPromise]
    export_name: ClassVar[str]
    table_class: ClassVar[type[Table]]
    filterset_class: ClassVar[Any] = None
    template_name = "backoffice/list.html"
    # Labels and route names, shown to those who may change things. The last is the main one.
    buttons: ClassVar[Sequence[tuple[StrOrPromise, str]]] = ()
    per_page = 50
    request: SignedInRequest

    def rows(self) -> QuerySet | Sequence[Any]:
        raise NotImplementedError

    def context(self, rows: Any) -> dict[str, Any]:
        """More for the template, given the filtered rows."""
        return {}

    def hidden_columns(self) -> tuple[str, ...]:
        return ()

    def filtered(self) -> tuple[Any, Any]:
        if self.filterset_class is None:
            return None, self.rows()
        filterset = self.filterset_class(self.request.GET, queryset=self.rows(), request=self.request)
        # A filter that cannot be read must not quietly list everything.
        return filterset, filterset.qs if filterset.is_valid() else filterset.queryset.none()

    def get(self, request: HttpRequest, **_route: Any) -> HttpResponseBase:
        filterset, rows = self.filtered()
        table = self.table_class(rows, exclude=self.hidden_columns())
        tables.RequestConfig(request, paginate=False).configure(table)
        table.break_ties()
        if (file_format := request.GET.get("export")) in ("csv", "xlsx"):
            header, cells = _exported(table)
            return download(self.export_name, file_format, header, cells)
        page = request.GET.get("page", "")
        table.paginate(per_page=self.per_page)
        table.page = table.paginator.get_page(page)
        table.fetch_page()
        is_filtered = bool(filterset) and any(
            request.GET.get(name) for name in request.GET if name not in ("page", "sort")
        )
        context = {"view": self, "table": table, "filter": filterset, "is_filtered": is_filtered}
        if role_of(request.user) in STAFF:
            context["buttons"] = [(label, reverse(name)) for label, name in self.buttons]
        return render(request, self.template_name, context | self.context(rows))


def _exported(table: Table) -> tuple[list[str], Iterator[list[Any]]]:
    columns = [column for column in table.columns.iterall() if not column.column.exclude_from_export]
    rows = table.data.data

    def cells() -> Iterator[list[Any]]:
        for record in rows.iterator(chunk_size=2000) if isinstance(rows, QuerySet) else rows:
            row = tables.rows.BoundRow(record, table=table)
            yield [row.get_cell_value(column.name) for column in columns]

    return [str(column.header) for column in columns], cells()
