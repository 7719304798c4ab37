"""Logging in, with a second factor, and picking up where an ended login left off."""

import re
import time
from base64 import b32encode

from django import forms
from django.conf import settings
from django.contrib import messages
from django.contrib.auth import login
from django.contrib.auth.forms import AuthenticationForm
from django.contrib.auth.models import User
from django.contrib.auth.views import LoginView, redirect_to_login
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils.translation import gettext_lazy as _
from django.views import csrf
from django.views.decorators.cache import never_cache
from django_otp.plugins.otp_totp.models import TOTPDevice, default_key

from backoffice import two_factor, unsent_forms
from backoffice.access import Rule, SignedInRequest, allow, rule_of
from backoffice.forms import Form, posted
from backoffice.roles import EVERYONE
from backoffice.two_factor_gate import note_device

SECONDS_TO_GIVE_A_CODE = 600
# What a form carries for itself, which would mean nothing to the person who filled it in.
MACHINERY = re.compile(r"token|version|_FORMS$|^initial-|^_|__prefix__")


class CodeForm(Form):
    # With "password" in its name, it is never kept as part of an unsent form.
    one_time_password = forms.CharField(
        label=_("Verification code"),
        max_length=40,
        help_text=_("The six digits in your authenticator app, or a recovery code."),
        widget=forms.TextInput(attrs={"autocomplete": "one-time-code", "autofocus": True}),
    )


class PasswordStep(LoginView):
    access_rule = Rule(public=True)

    def form_valid(self, form: AuthenticationForm) -> HttpResponse:
        user = form.get_user()
        if two_factor.device_of(user) is None:
            return _enter(self.request, user, self.get_success_url())
        self.request.session.cycle_key()
        self.request.session["half-way"] = {
            "user": user.pk,
            "password": user.get_session_auth_hash(),
            "until": time.time() + SECONDS_TO_GIVE_A_CODE,
            "next": self.get_success_url(),
        }
        return redirect("login-code")


@allow(public=True)
@never_cache
def code_step(request: HttpRequest) -> HttpResponse:
    begun = request.session.get("half-way", {})
    user = User.objects.filter(pk=begun.get("user"), is_active=True).first()
    if user is None or begun["until"] < time.time() or begun["password"] != user.get_session_auth_hash():
        messages.warning(request, _("Please enter your password again."))
        return redirect_to_login(begun.get("next", "/"))
    form = CodeForm(**posted(request))
    if form.attempt(lambda data: two_factor.check_code(user=user, code=data["one_time_password"])):
        del request.session["half-way"]
        response = _enter(request, user, begun["next"])
        note_device(request, user)
        return response
    return render(request, "registration/login.html", {"form": form})


def _enter(request: HttpRequest, user: User, address: str) -> HttpResponse:
    login(request, user, backend="django.contrib.auth.backends.ModelBackend")
    response = redirect(address)
    response.set_cookie(
        unsent_forms.OWNER_COOKIE, str(user.pk), httponly=True, samesite="Lax", secure=request.is_secure()
    )
    return response


@allow(change=EVERYONE)
@never_cache
def two_factor_page(request: SignedInRequest) -> HttpResponse:
    user, form = request.user, CodeForm(**posted(request))
    if two_factor.device_of(user) is None:
        return _set_up(request, form)
    if "off" in request.POST:
        if form.attempt(lambda data: two_factor.turn_off(user=user, code=data["one_time_password"])):
            note_device(request, user)
            messages.success(request, _("Two-factor login is off. You can set up another device now."))
            return redirect("two-factor")
    elif codes := form.attempt(lambda data: two_factor.renew_recovery_codes(user=user, code=data["one_time_password"])):
        return render(request, "registration/recovery_codes.html", {"title": _("Recovery codes"), "codes": codes})
    context = {"title": _("Two-factor login"), "form": form, "left": two_factor.recovery_codes_left(user)}
    return render(request, "registration/two_factor.html", context)


def _set_up(request: SignedInRequest, form: CodeForm) -> HttpResponse:
    import segno

    user, key = request.user, request.session.setdefault("new-device", default_key())
    if codes := form.attempt(lambda data: two_factor.turn_on(user=user, key=key, code=data["one_time_password"])):
        del request.session["new-device"]
        note_device(request, user)
        return render(request, "registration/recovery_codes.html", {"title": _("Recovery codes"), "codes": codes})
    device = TOTPDevice(user=user, key=key)
    form.fields["one_time_password"].help_text = ""
    context = {
        "title": _("Two-factor login"),
        "form": form,
        "submit": _("Turn on"),
        "picture": segno.make(device.config_url).svg_inline(scale=4, light="#fff", title=str(_("QR code"))),
        "key": b32encode(device.bin_key).decode(),
        "is_required": settings.TAKUSO_REQUIRE_TWO_FACTOR,
    }
    return render(request, "registration/two_factor_setup.html", context)


@allow()
@never_cache
def unsent_page(request: SignedInRequest) -> HttpResponse:
    key, page = request.GET.get("form", ""), unsent_forms.own_page(request, request.GET.get("page", ""))
    form = unsent_forms.kept_form(request, key)
    if form is None:
        return redirect(page)
    context = {
        "title": _("Not sent yet"),
        "unsent": form,
        "typed": [value for name, value in form["fields"] if value and not MACHINERY.search(name)],
        "key_field": unsent_forms.KEY_FIELD,
        "key": key,
        "page": page,
    }
    return render(request, "registration/unsent.html", context)


def out_of_date_form(request: HttpRequest, reason: str = "") -> HttpResponse:
    """Logging in again in one tab outdates the forms in the others. A form from another site is never kept."""
    match = request.resolver_match
    rule = rule_of(match.func, match.namespace) if match else None
    is_ours = request.headers.get("Origin") == f"{request.scheme}://{request.get_host()}"
    if is_ours and rule and not rule.public and "csrfmiddlewaretoken" in request.POST:
        return unsent_forms.keep_form(request)
    return csrf.csrf_failure(request, reason)
