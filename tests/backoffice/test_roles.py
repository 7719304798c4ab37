"""A user's one role, and the rule that a view states. This module is also the URLconf of the views under test."""

import pytest
from django.contrib.auth.models import AnonymousUser, Group, User
from django.http import HttpResponse
from django.urls import include, path

from backoffice.access import allow
from backoffice.errors import Refused
from backoffice.roles import MANAGERS, OVERSEERS, require_second_person, role_of

pytestmark = [pytest.mark.django_db, pytest.mark.urls(__name__)]


@allow(change=MANAGERS)
def refusing(request):
    raise Refused("Not today.")


urlpatterns = [
    path("refusing/", refusing),
    path("usual/", allow()(lambda request: HttpResponse())),
    path("narrow/", allow(read=OVERSEERS, change=MANAGERS)(lambda request: HttpResponse())),
    path("public/", allow(public=True)(lambda request: HttpResponse())),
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


def test_visitors_former_users_and_superusers_have_no_role():
    former = member_of("manager")
    former.is_active = False
    assert [role_of(user) for user in (AnonymousUser(), former, User.objects.create_superuser("root"))] == [None] * 3


@pytest.mark.parametrize(
    ("role", "url", "read", "change"),
    [
        ("manager", "/usual/", 200, 403),
        ("clerk", "/narrow/", 403, 403),
        ("auditor", "/narrow/", 200, 403),
        ("manager", "/narrow/", 200, 200),
        ("no role", "/usual/", 403, 403),
    ],
)
def test_reading_and_changing_each_have_their_roles(as_user, role, url, read, change):
    client = as_user(member_of(role))
    assert [send(url).status_code for send in (client.get, client.head)] == [read] * 2
    assert [send(url).status_code for send in (client.post, client.put, client.delete)] == [change] * 3


def test_a_visitor_sees_only_what_is_public(client):
    assert client.get("/public/").status_code == 200
    assert [client.get(url).url for url in ("/usual/", "/no-rule/")] == [
        "/login/?next=/usual/",
        "/login/?next=/no-rule/",
    ]


def test_an_auditor_reads_the_admin_and_cannot_post_to_it(as_user, auditor):
    client = as_user(auditor)
    assert client.get("/admin/contracts/party/").status_code == 200
    assert client.post("/admin/contracts/party/").status_code == 403


def test_a_null_character_is_a_bad_request(as_user, manager):
    client = as_user(manager)
    assert [send("/narrow/", {"q": "a\0"}).status_code for send in (client.get, client.post)] == [400, 400]


def test_a_refusal_is_shown_and_leads_back_only_within_the_site(as_user, manager):
    client = as_user(manager)
    page = client.get("/refusing/")
    assert page.status_code == 409 and "Not today." in page.text
    assert client.post("/refusing/", headers={"Referer": "/usual/"}).url == "/usual/"
    assert client.post("/refusing/", headers={"Referer": "https://elsewhere.invalid/"}).url == "/"
    assert "Not today." in client.get("/").text


def test_the_second_person_is_any_manager_but_the_preparer():
    manager = User.objects.create(pk=5000, username="bucho")
    manager.groups.set(Group.objects.filter(name="manager"))
    manager = User.objects.get(username="bucho")
    for preparer in (4999, 5001):
        require_second_person(by=manager, prepared_by_id=preparer)
    with pytest.raises(Refused, match="another manager"):
        require_second_person(by=manager, prepared_by_id=5000)
