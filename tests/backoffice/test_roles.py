"""A user's one role, and the rule that a view states. This module is also the URLconf of the views under test."""

import pytest
from django.contrib.auth.models import Group, User
from django.http import HttpResponse
from django.urls import include, path

from backoffice.roles import role_of

pytestmark = [pytest.mark.django_db, pytest.mark.urls(__name__)]

urlpatterns = [
    path("no-rule/", lambda request: HttpResponse()),
    path("", include("takuso.urls")),
]


def member_of(*groups):
    user = User.objects.create_user("kenmu")
    user.groups.set(Group.objects.filter(name__in=groups))
    return user


@pytest.mark.parametrize(
    ("groups", "role"),
    [
        ("clerk manager", "clerk"),
        ("auditor clerk", "auditor"),
        ("auditor manager", "auditor"),
        ("auditor clerk manager", "auditor"),
    ],
)
def test_the_narrowest_of_several_roles_wins(groups, role):
    assert role_of(member_of(*groups.split())) == role


@pytest.mark.parametrize("role", ["clerk", "manager", "auditor"])
def test_a_view_that_states_no_rule_is_closed(as_user, role):
    client = as_user(member_of(role))
    assert (client.get("/no-rule/").status_code, client.post("/no-rule/").status_code) == (403, 403)
