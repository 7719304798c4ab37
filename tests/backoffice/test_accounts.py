from datetime import timedelta

import pytest
import time_machine
from django.contrib.auth.models import User
from django.core.management import CommandError
from django.utils import timezone

from backoffice.models import AuditEntry
from tests.factories import PASSWORD, command


def log_in(client, password=PASSWORD, name="tanto"):
    return client.post("/login/", {"username": name, "password": password})


def actions():
    return list(AuditEntry.objects.order_by("sequence").values_list("action", "username"))


def test_five_failures_lock_a_user_out_for_a_quarter_of_an_hour(client, clerk):
    assert [log_in(client, "wrong").status_code for _ in range(5)] == [200, 200, 200, 200, 429]
    assert log_in(client).status_code == 429
    with time_machine.travel(timezone.now() + timedelta(minutes=16)):
        assert log_in(client).url == "/"
    assert actions()[0] == ("login.failed", "tanto") and actions()[-1] == ("login.succeeded", "tanto")


def test_resetting_the_password_lifts_a_lockout(client, clerk):
    for _ in range(5):
        log_in(client, "wrong")
    assert log_in(client, command("reset_password", "tanto").split()[-1]).url == "/"


def test_a_password_typed_as_the_name_is_not_recorded(client, clerk):
    log_in(client, name=PASSWORD)
    assert actions() == [("login.failed", "?")]


def test_a_login_ends_when_idle_and_a_progress_bar_does_not_keep_it_alive(client, clerk):
    with time_machine.travel(timezone.now()) as clock:
        log_in(client)
        for _ in range(3):
            clock.shift(timedelta(minutes=20))
            assert client.get("/").status_code == 200
        polling = {"HX-Request": "true", "HX-Trigger": "progress"}
        clock.shift(timedelta(minutes=20))
        assert "HX-Refresh" not in client.get("/runs/", headers=polling)
        clock.shift(timedelta(minutes=11))
        assert client.get("/runs/", headers=polling)["HX-Refresh"] == "true"
        assert client.get("/").url.startswith("/login/")


def test_changing_the_password_needs_the_old_one_and_a_good_new_one(client, clerk):
    def change(old, new):
        return client.post("/password/", {"old_password": old, "new_password1": new, "new_password2": new})

    log_in(client)
    assert "entered incorrectly" in change("wrong", "another long password").text
    assert "at least 12" in change(PASSWORD, "short").text
    assert change(PASSWORD, "another long password").url == "/"
    client.post("/logout/")
    assert log_in(client).status_code == 200 and log_in(client, "another long password").url == "/"
    assert ("user.password-changed", "tanto") in actions()


def test_a_new_user_gets_a_generated_password_and_nobody_else_has_one(db, client):
    assert [user.username for user in User.objects.all() if user.has_usable_password()] == []
    first, second = (command("add_user", name, "--role", "clerk").split()[-1] for name in ("a", "b"))
    assert first != second and log_in(client, first, "a").url == "/"
    with pytest.raises(CommandError, match="already"):
        command("add_user", "A", "--role", "manager")


def test_a_role_change_is_audited_and_is_never_ones_own(as_user, manager, clerk):
    client = as_user(manager)
    client.post(f"/users/{clerk.pk}/", {"role": "auditor", "is_active": "on"})
    entry = AuditEntry.objects.get(action="user.changed")
    assert (entry.username, entry.channel) == ("kacho", "screen")
    assert '"clerk"' in entry.before and '"auditor"' in entry.after
    assert "Another manager must" in client.post(f"/users/{manager.pk}/", {"role": "clerk"}).text


@pytest.mark.parametrize("address", ["/login/", "/", "/nowhere", "/health/", "/static/css/takuso.css"])
def test_every_kind_of_answer_has_a_strict_security_policy(db, client, address):
    policy = client.get(address)["Content-Security-Policy"]
    assert "default-src 'none'" in policy and "script-src 'self'" in policy and "unsafe" not in policy
