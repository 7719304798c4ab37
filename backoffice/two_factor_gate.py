"""However a login began, it counts only while it matches the user's second factor."""

from collections.abc import Callable
from typing import Any

from django.conf import settings
from django.contrib.auth import logout
from django.contrib.auth.models import User
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect

from backoffice.access import rule_of
from backoffice.two_factor import device_of

SESSION_KEY = "device"


def note_device(request: HttpRequest, user: User) -> None:
    """This login has just given a right code, or has turned two-factor login on or off."""
    request.session[SESSION_KEY] = _device_id(user)


def _device_id(user: User) -> int | None:
    return device.pk if (device := device_of(user)) else None


class TwoFactorMiddleware:
    def __init__(self, get_response: Callable[[HttpRequest], HttpResponse]) -> None:
        self.get_response = get_response

    def __call__(self, request: HttpRequest) -> HttpResponse:
        # This also ends the logins on a lost device once it is reset, and older ones once a device is set up.
        if request.user.is_authenticated and request.session.get(SESSION_KEY) != _device_id(request.user):
            logout(request)
        return self.get_response(request)

    def process_view(self, request: HttpRequest, view: Callable[..., Any], *_arguments: Any) -> HttpResponse | None:
        if not settings.TAKUSO_REQUIRE_TWO_FACTOR or not request.user.is_authenticated:
            return None
        is_open = (
            getattr(rule_of(view), "public", False) or getattr(request.resolver_match, "view_name", "") == "two-factor"
        )
        return None if is_open or request.session.get(SESSION_KEY) else redirect("two-factor")
