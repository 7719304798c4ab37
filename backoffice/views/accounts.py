"""Passwords and users."""

from typing import Any

import django_filters
import django_tables2 as tables
from django import forms
from django.contrib import messages
from django.contrib.auth import update_session_auth_hash
from django.contrib.auth.forms import PasswordChangeForm
from django.contrib.auth.models import User
from django.db.models import Min, QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from backoffice import audit
from backoffice.access import Rule, SignedInRequest, allow
from backoffice.filters import SearchFilter
from backoffice.forms import Form, posted
from backoffice.lists import ListPage, StatusColumn, Table
from backoffice.locks import exclusive
from backoffice.pages import form_page
from backoffice.roles import EVERYONE, MANAGERS, OVERSEERS, SYSTEM_USERNAME, Role
from backoffice.users import add_user, change_user, reset_colleagues_password


@allow(change=EVERYONE)
def change_password(request: SignedInRequest) -> HttpResponse:
    form = PasswordChangeForm(request.user, request.POST if request.method == "POST" else None)
    if form.is_valid():
        with exclusive():
            update_session_auth_hash(request, form.save())
            audit.record("user.password-changed", request.user)
        messages.success(request, _("Your password has been changed."))
        return redirect("home")
    return render(request, "backoffice/form.html", {"form": form, "title": _("Change password"), "submit": _("Save")})


class UserTable(Table):
    username = tables.Column(_("User"), linkify=lambda record: reverse("user", args=[record.pk]))
    role = tables.Column(_("Role"))
    is_active = StatusColumn(lambda user: ("good", _("Active")) if user.is_active else ("quiet", _("Disabled")))
    last_login = tables.DateTimeColumn(verbose_name=_("Last login"))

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
    buttons = ((_("Add a user"), "user-new"),)

    def rows(self) -> QuerySet[Any]:
        return _people().annotate(role=Min("groups__name")).order_by("username")


class NewUserForm(Form):
    name = forms.CharField(label=_("User"), max_length=150)
    role = forms.ChoiceField(label=_("Role"), choices=Role)


class UserForm(Form):
    role = forms.ChoiceField(label=_("Role"), choices=Role)
    is_active = forms.BooleanField(label=_("Can log in"), required=False)


@allow(read=MANAGERS, change=MANAGERS)
def new_user(request: SignedInRequest) -> HttpResponse:
    form = NewUserForm(**posted(request))
    if password := form.attempt(lambda data: add_user(name=data["name"], role=Role(data["role"]), by=request.user)):
        return _show_password(request, form.cleaned_data["name"], password)
    return render(
        request,
        "backoffice/form.html",
        {"form": form, "title": _("Add a user"), "submit": _("Add"), "cancel": reverse("users")},
    )


@allow(read=OVERSEERS, change=MANAGERS)
def user_page(request: SignedInRequest, pk: int) -> HttpResponse:
    person = get_object_or_404(_people(), pk=pk)
    if "reset" in request.POST:
        return _show_password(request, person.username, reset_colleagues_password(user=person, by=request.user))
    initial = {"role": person.groups.values_list("name", flat=True).first(), "is_active": person.is_active}
    return form_page(
        request,
        UserForm(initial=initial, **posted(request)),
        lambda data: change_user(user=person, role=Role(data["role"]), is_active=data["is_active"], by=request.user),
        done=_("Saved."),
        template="backoffice/user.html",
        title=person.username,
        cancel=reverse("users"),
    )


def _people() -> QuerySet[User]:
    return User.objects.exclude(username=SYSTEM_USERNAME)


def _show_password(request: HttpRequest, name: str, password: str) -> HttpResponse:
    response = render(request, "backoffice/password.html", {"title": name, "password": password})
    response["Cache-Control"] = "no-store"
    return response
