"""Password links, and the second person behind a manager's login."""

import re
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from threading import Barrier

import pytest
import time_machine
from django.contrib.auth.models import User
from django.db import connection
from django.test import Client
from django.utils import timezone

from backoffice.errors import Code, Refused
from backoffice.models import AuditEntry, UserRequest
from backoffice.roles import Role, role_of, system_user, user_named
from backoffice.user_requests import Kind, confirm_request, invite_user, request_change, request_reset
from backoffice.users import active_managers, add_user, change_user, reset_password
from billing.closing.verification import verify
from tests.factories import PASSWORD, make_user

NEW = {"new_password1": "a fine long password", "new_password2": "a fine long password"}


def link_on(page):
    assert page["Cache-Control"].startswith("no-store")
    return re.search(r"http://testserver(/password/[^<]+)<", page.text)[1]


def logs_in(name, password=NEW["new_password1"]):
    return Client().post("/login/", {"username": name, "password": password}).status_code == 302


def confirm(client):
    return client.post("/users/requests/", {"confirm": UserRequest.objects.get().pk})


def refusal(function, **arguments):
    with pytest.raises(Refused) as refused:
        function(**arguments)
    return refused.value.code


def test_a_new_clerk_sets_her_own_password_by_a_link_that_works_once(as_user, manager):
    link, visitor = link_on(as_user(manager).post("/users/new/", {"name": "shin", "role": "clerk"})), Client()
    assert not user_named("shin").has_usable_password()
    assert "at least 12" in visitor.post(link, dict.fromkeys(NEW, "short")).text
    assert visitor.post(link, NEW).url == "/login/"
    assert "used or has expired" in visitor.get(link).text
    visitor.post(link, dict.fromkeys(NEW, "some other password"))
    assert logs_in("shin") and verify() == []
    assert not AuditEntry.objects.filter(after__contains=link.split("/")[3]).exists()


@pytest.mark.parametrize("ending", ["a day", "a newer link", "a new role", "disabling"])
def test_what_ends_a_link(client, manager, clerk, ending):
    link = request_reset(user=clerk, kind=Kind.PASSWORD, by=manager).path
    assert client.get(link).status_code == 200 and not logs_in("tanto", PASSWORD)
    if ending == "a newer link":
        request_reset(user=clerk, kind=Kind.PASSWORD, by=manager)
    elif ending != "a day":
        change_user(user=clerk, role=Role.MANAGER, is_active=ending != "disabling", by=manager)
    with time_machine.travel(timedelta(hours=25 if ending == "a day" else 0)):
        assert client.get(link).status_code == 409


def test_a_new_manager_takes_a_second_person_who_gets_the_link(as_user, manager, auditor):
    page = as_user(manager).post("/users/new/", {"name": "bucho", "role": "manager"}, follow=True)
    assert "second person must confirm" in page.text and "kansa" in page.text
    confirm(as_user(manager))
    assert not User.objects.filter(username="bucho").exists()
    assert "waiting for a second person" in as_user(auditor).get("/").text
    Client().post(link_on(confirm(as_user(auditor))), NEW)
    assert logs_in("bucho") and role_of(user_named("bucho")) == Role.MANAGER
    trail = set(AuditEntry.objects.values_list("action", "username"))
    assert {("user.proposed", "kacho"), ("user.approved", "kansa"), ("user.added", "kacho")} <= trail


def test_demoting_a_manager_does_not_let_one_person_reset_or_restore_her(as_user, manager, clerk):
    colleague, client = make_user("bucho", "manager"), as_user(manager)
    page = f"/users/{colleague.pk}/"
    client.post(page, {"role": "clerk", "is_active": "on"})
    assert client.post(page, {"reset": ""}).url == "/users/requests/"
    assert client.post(page, {"role": "manager", "is_active": "on"}).url == "/users/requests/"
    assert logs_in("bucho", PASSWORD) and role_of(user_named("bucho")) == Role.CLERK
    promotion = UserRequest.objects.get(kind=Kind.PROMOTE).pk
    for person in (manager, colleague, system_user()):
        assert refusal(confirm_request, pk=promotion, by=person) == Code.SECOND_PERSON
    confirm_request(pk=promotion, by=clerk)
    assert role_of(user_named("bucho")) == Role.MANAGER
    assert refusal(confirm_request, pk=promotion, by=clerk) == Code.WRONG_STATE
    assert link_on(confirm(as_user(clerk))) and not logs_in("bucho", PASSWORD)


def test_a_disabled_manager_comes_back_only_with_a_second_person(manager, clerk):
    colleague = make_user("bucho", "manager")
    assert request_change(user=colleague, role=Role.MANAGER, is_active=False, by=manager) is None
    assert request_change(user=colleague, role=Role.MANAGER, is_active=True, by=manager).kind == Kind.PROMOTE
    assert refusal(request_change, user=clerk, role=Role.MANAGER, is_active=False, by=manager) == Code.INVALID
    assert list(active_managers()) == [manager]


def test_an_account_whose_link_the_asker_just_held_is_no_second_person(as_user, manager, clerk):
    invite_user(name="shin", role=Role.CLERK, by=manager)
    request_reset(user=clerk, kind=Kind.PASSWORD, by=manager)
    waiting = invite_user(name="bucho", role=Role.MANAGER, by=manager)
    for name in ("shin", "tanto"):
        assert refusal(confirm_request, pk=waiting.pk, by=user_named(name)) == Code.SECOND_PERSON
    assert "on the server" in as_user(manager).get("/users/requests/").text
    with time_machine.travel(timezone.now() + timedelta(days=8)):
        assert refusal(confirm_request, pk=waiting.pk, by=clerk) == Code.WRONG_STATE
        assert confirm_request(pk=invite_user(name="bucho", role=Role.MANAGER, by=manager).pk, by=clerk)


def test_a_request_can_be_dropped_and_lapses_with_its_asker(as_user, manager, clerk):
    first, second = (invite_user(name=name, role=Role.MANAGER, by=manager) for name in "ab")
    assert refusal(invite_user, name="A", role=Role.MANAGER, by=manager) == Code.DUPLICATE
    as_user(clerk).post("/users/requests/", {"reject": first.pk})
    assert refusal(confirm_request, pk=first.pk, by=clerk) == Code.WRONG_STATE
    change_user(user=manager, role=Role.CLERK, is_active=True, by=make_user("bucho", "manager"))
    assert refusal(confirm_request, pk=second.pk, by=clerk) == Code.WRONG_STATE


@pytest.mark.parametrize(("role", "is_active"), [(Role.MANAGER, False), (Role.CLERK, True)])
def test_of_two_managers_who_remove_each_other_at_once_one_stays(transactional_db, role, is_active):
    both, together = [make_user(name, "manager") for name in "ab"], Barrier(2)

    def remove(by, user):
        assert role_of(by) == Role.MANAGER
        together.wait()
        try:
            return change_user(user=User.objects.get(pk=user.pk), role=role, is_active=is_active, by=by)
        except Refused as refused:
            return refused.code
        finally:
            connection.close()

    with ThreadPoolExecutor(2) as pool:
        assert set(pool.map(remove, both, both[::-1])) == {None, Code.WRONG_STATE}
    assert active_managers().count() == 1


def test_the_functions_still_give_a_password_and_refuse_an_auditor(manager, auditor):
    assert logs_in("bucho", add_user(name="bucho", role=Role.MANAGER, by=manager))
    assert logs_in("bucho", reset_password(user=user_named("bucho"), by=manager))
    assert refusal(add_user, name="x", role=Role.CLERK, by=auditor) == Code.ROLE
    assert refusal(reset_password, user=manager, by=auditor) == Code.ROLE


def test_a_request_that_was_altered_in_the_database_is_found_and_refused(manager, clerk):
    request = invite_user(name="bucho", role=Role.MANAGER, by=manager)
    with connection.cursor() as cursor:
        cursor.execute("UPDATE backoffice_userrequest SET name = 'other'")
    with pytest.raises(Refused) as refusal:
        confirm_request(pk=request.pk, by=clerk)
    assert (refusal.value.code, len(verify())) == (Code.DAMAGED, 1)
