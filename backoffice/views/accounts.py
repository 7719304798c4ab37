"""Passwords and users."""

from typing import Any

import django_filters
import django_tables2 as tables
from django import forms
from django.conf import settings
from django.contrib import messages
from django.contrib.auth import update_session_auth_hash
from django.contrib.auth.forms import PasswordChangeForm, SetPasswordForm
from django.contrib.auth.models import User
from django.db.models import Exists, Min, OuterRef, QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.translation import gettext_lazy as _
from django.views.decorators.cache import never_cache
from django_otp.plugins.otp_totp.models import TOTPDevice

from backoffice import audit, two_factor, user_requests
from backoffice.access import Rule, SignedInRequest, allow
from backoffice.filters import SearchFilter
from backoffice.forms import Form, posted
from backoffice.lists import ListPage, StatusColumn, Table
from backoffice.locks import exclusive
from backoffice.models import UserRequest
from backoffice.pages import asked, whole_number
from backoffice.password_links import Link, owner_of_link, set_password_by_link
from backoffice.roles import EVERYONE, MANAGERS, OVERSEERS, SYSTEM_USERNAME, Role


@allow(change=EVERYONE)
def change_password(request: SignedInRequest) -> HttpResponse:
    form = PasswordChangeForm(request.user, request.POST if request.method == "POST" else None)
    if form.is_valid():
        with exclusive():
            update_session_auth_hash(request, form.save())
            audit.record("user.password-changed", request.user)
        messages.success(request, _("Your password has been changed."))
        return redirect("home")
    return render(
        request, "registration/password_change.html", {"form": form, "title": _("Change password"), "submit": _("Save")}
    )


@allow(public=True)
@never_cache
def set_password(request: HttpRequest, pk: int, token: str) -> HttpResponse:
    user = owner_of_link(pk, token)
    form = SetPasswordForm(user, request.POST if request.method == "POST" else None)
    if form.is_valid():
        set_password_by_link(pk=pk, token=token, password=form.cleaned_data["new_password1"])
        messages.success(request, _("Your password is set. Log in with it."))
        return redirect("login")
    context = {"form": form, "title": _("Set your password"), "facts": [(_("User"), user)], "submit": _("Save")}
    return render(request, "backoffice/form.html", context)


class UserTable(Table):
    username = tables.Column(_("User"), linkify=lambda record: reverse("user", args=[record.pk]))
    role = tables.Column(_("Role"))
    is_active = StatusColumn(lambda user: ("good", _("Active")) if user.is_active else ("quiet", _("Disabled")))
    last_login = tables.DateTimeColumn(verbose_name=_("Last login"))
    has_device = StatusColumn(
        lambda user: ("good", _("In use")) if user.has_device else ("quiet", _("Not set up")),
        verbose_name=_("Two-factor login"),
    )

    def render_role(self, value: str) -> str:
        return str(dict(Role.choices).get(value, value))


class UserFilter(django_filters.FilterSet):
    q = SearchFilter(["username"])


class UserList(ListPage):
    access_rule = Rule(read=OVERSEERS)
    title = _("Users")
    lead = _("A manager approves what another person has prepared. An auditor changes nothing.")
    empty_text = _("There is no user yet.")
    export_name = "users"
    table_class = UserTable
    filterset_class = UserFilter
    buttons = ((_("Requests about users"), "user-requests"), (_("Add a user"), "user-new"))

    def rows(self) -> QuerySet[Any]:
        has_device = Exists(TOTPDevice.objects.filter(user=OuterRef("pk")))
        return _people().annotate(role=Min("groups__name"), has_device=has_device).order_by("username")


class NewUserForm(Form):
    name = forms.CharField(label=_("User"), max_length=150)
    role = forms.ChoiceField(label=_("Role"), choices=Role)


class UserForm(Form):
    role = forms.ChoiceField(label=_("Role"), choices=Role)
    is_active = forms.BooleanField(label=_("Can log in"), required=False)


@allow(read=MANAGERS, change=MANAGERS)
def new_user(request: SignedInRequest) -> HttpResponse:
    form = NewUserForm(**posted(request))
    if outcome := form.attempt(
        lambda data: user_requests.invite_user(name=data["name"], role=Role(data["role"]), by=request.user)
    ):
        return _answer(request, outcome)
    return render(
        request,
        "backoffice/form.html",
        {"form": form, "title": _("Add a user"), "submit": _("Add"), "cancel": reverse("users")},
    )


@allow(read=OVERSEERS, change=MANAGERS)
def user_page(request: SignedInRequest, pk: int) -> HttpResponse:
    person = get_object_or_404(_people(), pk=pk)
    for button, kind in (("reset", UserRequest.Kind.PASSWORD), ("reset-two-factor", UserRequest.Kind.TWO_FACTOR)):
        if button in request.POST:
            return _answer(request, user_requests.request_reset(user=person, kind=kind, by=request.user))
    initial = {"role": person.groups.values_list("name", flat=True).first(), "is_active": person.is_active}
    form = UserForm(initial=initial, **posted(request))
    if outcome := form.attempt(
        lambda data: user_requests.request_change(
            user=person, role=Role(data["role"]), is_active=data["is_active"], by=request.user
        )
    ):
        return _answer(request, outcome)
    context = {"form": form, "title": person.username, "has_device": two_factor.device_of(person) is not None}
    return render(request, "backoffice/user.html", context)


@allow(change=EVERYONE)
def requests_page(request: SignedInRequest) -> HttpResponse:
    if "confirm" in request.POST:
        pk = asked(request, "confirm", whole_number, 0)
        return _answer(request, user_requests.confirm_request(pk=pk, by=request.user), "user-requests")
    if "reject" in request.POST:
        user_requests.reject_request(pk=asked(request, "reject", whole_number, 0), by=request.user)
        return _answer(request, None, "user-requests")
    rows = [
        {
            "request": waiting,
            "objection": user_requests.objection_to(waiting, request.user),
            "confirmers": user_requests.possible_confirmers(waiting),
            "link_held_at": user_requests.link_last_held(waiting.name, waiting.asked_by),
        }
        for waiting in user_requests.waiting_requests()
    ]
    return render(request, "backoffice/user_requests.html", {"title": _("Requests about users"), "rows": rows})


def _people() -> QuerySet[User]:
    return User.objects.exclude(username=SYSTEM_USERNAME)


def _answer(request: HttpRequest, outcome: user_requests.Outcome, afterwards: str = "users") -> HttpResponse:
    if isinstance(outcome, UserRequest):
        messages.warning(request, _("Nothing has changed yet: a second person must confirm this."))
        return redirect("user-requests")
    if not isinstance(outcome, Link):
        messages.success(request, _("Saved."))
        return redirect(afterwards)
    context = {
        "title": outcome.name,
        "link": request.build_absolute_uri(outcome.path),
        "hours": settings.PASSWORD_RESET_TIMEOUT // 3600,
        "afterwards": reverse(afterwards),
    }
    response = render(request, "backoffice/password.html", context)
    response["Cache-Control"] = "no-store"
    return response
