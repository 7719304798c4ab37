"""What views share."""

import re
from collections.abc import Callable
from datetime import date, timedelta
from typing import Any, TypeVar

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils.translation import gettext as _
from django_stubs_ext import StrOrPromise

from backoffice.clock import today
from backoffice.command import read_argument
from backoffice.forms import Form
from backoffice.tables.cells import BadCell, parse_month, quoted

Value = TypeVar("Value")


def form_page(
    request: HttpRequest,
    form: Form,
    action: Callable[[dict[str, Any]], Any],
    *,
    done: StrOrPromise = "",
    template: str = "backoffice/form.html",
    **context: Any,
) -> HttpResponse:
    """Show a form until `action` accepts it, then go to the record that it returns, or else to `cancel`."""
    if outcome := form.attempt(action):
        if done:
            messages.success(request, str(done))
        return redirect(
            outcome if isinstance(outcome, str) or hasattr(outcome, "get_absolute_url") else context["cancel"]
        )
    return render(request, template, {"form": form, **context})


def asked(request: HttpRequest, name: str, read: Callable[[str], Value], default: Value) -> Value:
    """A value from the query string or the posted form."""
    text = request.POST.get(name) or request.GET.get(name)
    return read_argument(read, text) if text else default


def whole_number(text: str) -> int:
    if not re.fullmatch("[0-9]{1,15}", text):
        raise BadCell(_("%(text)s is not a whole number.") % {"text": quoted(text)})
    return int(text)


def address(name: str, *arguments: Any, **query: Any) -> str:
    """A route with a query string. A month is given as `month`."""
    if isinstance(query.get("month"), date):
        query["month"] = f"{query['month']:%Y-%m}"
    return reverse(name, args=arguments, query={key: value for key, value in query.items() if value is not None})


def month_context(month: date) -> dict[str, date]:
    """For `backoffice/month_picker.html`."""
    return {
        "month": month,
        "month_before": (month - timedelta(days=1)).replace(day=1),
        "month_after": (month + timedelta(days=31)).replace(day=1),
    }


def month_asked(request: HttpRequest) -> date:
    """By default last month, which is the one being billed."""
    return asked(request, "month", parse_month, month_context(today().replace(day=1))["month_before"])
