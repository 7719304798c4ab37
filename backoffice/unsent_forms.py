"""A form that arrives after its login has ended is kept in the new session, and offered again after logging in."""

import secrets
from typing import TypedDict

from django.contrib import messages
from django.contrib.auth.views import redirect_to_login
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse
from django.utils.http import url_has_allowed_host_and_scheme
from django.utils.translation import gettext as _

SESSION_KEY = "unsent"
# Sent with a kept form, so that it is offered no more.
KEY_FIELD = "unsent-form"
# Outlives the login, so that the next person at a shared computer is not handed what another typed.
OWNER_COOKIE = "last_user"
# Anyone can send a form, so what one visitor can have stored is bounded.
MOST_FORMS = 5
MOST_CHARACTERS = 200_000


class UnsentForm(TypedDict):
    address: str
    fields: list[tuple[str, str]]
    # Only the names of the fields: files are chosen again.
    files: list[str]
    owner: str


def keep_form(request: HttpRequest) -> HttpResponse:
    """Keep what was posted, and lead to the page that offers it, through the login page if need be."""
    page = own_page(request, request.headers.get("Referer", ""))
    fields = [
        (name, value)
        for name, values in request.POST.lists()
        for value in values
        if name not in ("csrfmiddlewaretoken", KEY_FIELD)
    ]
    has_secret = any("password" in name for name, _value in fields)
    is_kept = not has_secret and sum(len(name) + len(value) for name, value in fields) <= MOST_CHARACTERS
    if is_kept:
        key = secrets.token_hex(8)
        form = UnsentForm(
            address=request.get_full_path(),
            fields=fields,
            files=list(request.FILES),
            owner=request.COOKIES.get(OWNER_COOKIE, ""),
        )
        request.session[SESSION_KEY] = dict([*request.session.get(SESSION_KEY, {}).items(), (key, form)][-MOST_FORMS:])
        page = reverse("unsent", query={"form": key, "page": page})
    else:
        messages.warning(request, _("Your login had ended, so nothing was saved. Please fill in the form again."))
    if request.user.is_authenticated:
        return redirect(page)
    if is_kept:
        messages.warning(request, _("Your login had ended, so nothing was saved yet. Log in to send what you entered."))
    return redirect_to_login(page)


def kept_form(request: HttpRequest, key: str) -> UnsentForm | None:
    form = request.session.get(SESSION_KEY, {}).get(key)
    return form if form and form["owner"] in ("", str(request.user.pk)) else None


def forget_form(request: HttpRequest) -> None:
    if request.session.get(SESSION_KEY, {}).pop(request.POST.get(KEY_FIELD), None):
        request.session.modified = True


def own_page(request: HttpRequest, address: str) -> str:
    is_own = "/" in address and url_has_allowed_host_and_scheme(address, {request.get_host()})
    return address if is_own else reverse("home")
