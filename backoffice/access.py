"""Every view states who may read it and who may post to it. A view that states nothing is closed."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

from django.contrib import messages
from django.contrib.auth.models import User
from django.contrib.auth.views import redirect_to_login
from django.core.exceptions import BadRequest, PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils.http import url_has_allowed_host_and_scheme

from backoffice.actor import Channel, acting
from backoffice.errors import Refused
from backoffice.locks import waiting_on_screen
from backoffice.roles import EVERYONE, NOBODY, STAFF, Role, role_of
from backoffice.unsent_forms import forget_form, keep_form
from backoffice.views.failures import outage_page

View = TypeVar("View", bound=Callable[..., Any])
READING_METHODS = {"GET", "HEAD", "OPTIONS"}


class SignedInRequest(HttpRequest):
    """The request that a view with a role rule receives."""

    user: User
    htmx: Any


@dataclass(frozen=True)
class Rule:
    read: frozenset[Role] = EVERYONE
    change: frozenset[Role] = NOBODY
    public: bool = False


# Each model's admin narrows this further.
ADMIN_RULE = Rule(read=EVERYONE, change=STAFF)


def allow(
    *, read: frozenset[Role] = EVERYONE, change: frozenset[Role] = NOBODY, public: bool = False
) -> Callable[[View], View]:
    """State the rule of a view function or class."""

    def state(view: View) -> View:
        view.access_rule = Rule(read, change, public)  # type: ignore[attr-defined]
        return view

    return state


def rule_of(view: Callable[..., Any], namespace: str = "") -> Rule | None:
    if namespace == "admin":
        return ADMIN_RULE
    return getattr(view, "access_rule", None) or getattr(getattr(view, "view_class", None), "access_rule", None)


def back(request: HttpRequest, fallback: str = "home") -> HttpResponse:
    """Return to the page that the request came from."""
    page = request.headers.get("Referer", "")
    return redirect(page if url_has_allowed_host_and_scheme(page, {request.get_host()}) else fallback)


class AccessMiddleware:
    """Enforces the rules, names the actor for the audit trail, and turns a refusal into a message."""

    def __init__(self, get_response: Callable[[HttpRequest], HttpResponse]) -> None:
        self.get_response = get_response

    def __call__(self, request: HttpRequest) -> HttpResponse:
        user = request.user if request.user.is_authenticated else None
        channel = Channel.ADMIN if request.path.startswith("/admin/") else Channel.SCREEN
        with acting(user, channel), waiting_on_screen(will_write=request.method not in READING_METHODS):
            return self.get_response(request)

    def process_view(self, request: HttpRequest, view: Callable[..., Any], *_arguments: Any) -> HttpResponse | None:
        rule = rule_of(view, request.resolver_match.namespace if request.resolver_match else "")
        if rule and rule.public:
            return None
        if not request.user.is_authenticated:
            return keep_form(request) if request.method == "POST" else redirect_to_login(request.get_full_path())
        if rule is None or role_of(request.user) not in (
            rule.read if request.method in READING_METHODS else rule.change
        ):
            raise PermissionDenied
        # No keyboard types it, and PostgreSQL cannot store or look for it.
        if any("\0" in text for fields in (request.GET, request.POST) for text in fields.values()):
            raise BadRequest("A field has a null character.")
        forget_form(request)
        return None

    def process_exception(self, request: HttpRequest, exception: Exception) -> HttpResponse | None:
        if page := outage_page(exception):
            return page
        if not isinstance(exception, Refused):
            return None
        if request.method in READING_METHODS:
            return render(request, "backoffice/refused.html", {"reasons": exception.messages}, status=409)
        for message in exception.messages:
            messages.error(request, message)
        return back(request)
