import re
from base64 import b32decode
from datetime import timedelta
from types import SimpleNamespace

import pytest
import time_machine
from django.test import Client
from django.utils import timezone
from django_otp.oath import totp

from backoffice.models import AuditEntry
from backoffice.two_factor import device_of
from backoffice.user_requests import Kind, confirm_request, request_reset
from tests.factories import PASSWORD, command, make_user


@pytest.fixture(autouse=True)
def clock():
    with time_machine.travel(timezone.now(), tick=False) as clock:
        yield clock


def give(client, code, address="/login/code/", **more):
    return client.post(address, {"one_time_password": code, **more})


def past_password(name="kacho", password=PASSWORD, **more):
    client = Client()
    client.post("/login/", {"username": name, "password": password, **more})
    return client


def is_in(client):
    return client.get("/runs/").status_code == 200


def codes_on(page):
    return re.findall(r"<code>(\w{5}-\w{5})</code>", page.text)


def set_up(client):
    key = b32decode(re.search(r'"secret">(\w+)<', client.get("/two-factor/").text)[1])
    assert "code is wrong" in give(client, "12", "/two-factor/").text
    recovery = codes_on(give(client, f"{totp(key):06}", "/two-factor/"))
    return SimpleNamespace(client=client, recovery=recovery, code=lambda: f"{totp(key):06}")


@pytest.fixture
def phone(manager, clock):
    phone = set_up(past_password())
    clock.shift(30)
    return phone


def test_a_password_alone_opens_nothing_and_a_code_works_once(phone):
    client = past_password(next="/users/")
    for address in ("/", "/admin/", "/admin/login/", "/two-factor/", "/password/"):
        assert client.get(address).url.startswith("/login/?next=")
    client.post("/admin/login/", {"username": "kacho", "password": PASSWORD})
    assert not is_in(client)
    full_width = phone.code().translate(str.maketrans("0123456789", "０１２３４５６７８９"))
    assert give(client, full_width).url == "/users/" and is_in(client) and is_in(phone.client)
    assert "used already" in give(past_password(), phone.code()).text


def test_a_login_made_any_other_way_does_not_count(phone, as_user, manager):
    assert not is_in(as_user(manager))


def test_the_admin_does_not_show_devices(phone):
    for address in ("/admin/otp_totp/totpdevice/", "/admin/otp_static/staticdevice/"):
        assert phone.client.get(address).status_code == 404


def test_wrong_codes_double_the_wait_across_logins(phone, clock):
    wrong = f"{(int(phone.code()) + 1) % 10**6:06}"
    for wait in (1, 2, 4):
        assert "code is wrong" in give(past_password(), wrong).text
        assert f"again in {wait} s" in give(past_password(), phone.code()).text
        clock.shift(wait)
    assert give(past_password(), phone.code()).url == "/"
    assert AuditEntry.objects.filter(action="login.wrong-code").count() == 3


def test_a_recovery_code_works_once_and_new_ones_replace_the_old(phone, clock):
    assert len(set(phone.recovery)) == 10 and give(past_password(), phone.recovery[0].upper()).url == "/"
    assert "code is wrong" in give(past_password(), phone.recovery[0]).text
    assert "again in 1 s" in give(past_password(), phone.recovery[1]).text
    renewed = codes_on(give(phone.client, phone.code(), "/two-factor/"))
    assert "code is wrong" in give(past_password(), phone.recovery[1]).text
    clock.shift(2)
    assert give(past_password(), renewed[0]).url == "/"


@pytest.mark.parametrize("meanwhile", ["waiting", "a reset"])
def test_half_a_login_does_not_last(phone, clock, meanwhile):
    client = past_password()
    if meanwhile == "waiting":
        clock.shift(timedelta(minutes=11))
    else:
        command("reset_password", "kacho")
    assert give(client, phone.code()).url.startswith("/login/?") and not is_in(client)


def test_turning_it_off_takes_a_code(phone, manager):
    give(phone.client, "nonsense", "/two-factor/", off="")
    assert device_of(manager)
    give(phone.client, phone.code(), "/two-factor/", off="")
    assert is_in(phone.client) and is_in(past_password())


def test_the_setting_lets_nobody_work_without_it(clerk, settings):
    settings.TAKUSO_REQUIRE_TWO_FACTOR = True
    client, elsewhere = past_password("tanto"), past_password("tanto")
    assert {client.get("/").url, client.get("/admin/").url, client.post("/payments/new/").url} == {"/two-factor/"}
    set_up(client)
    assert is_in(client) and elsewhere.get("/two-factor/").url.startswith("/login/")


def test_a_managers_lost_device_takes_two_people_and_ends_its_login(phone, manager, clerk, as_user):
    answer = as_user(make_user("bucho", "manager")).post(f"/users/{manager.pk}/", {"reset-two-factor": ""}, follow=True)
    assert not is_in(past_password())
    confirm_request(pk=answer.context["rows"][0]["request"].pk, by=clerk)
    assert is_in(past_password()) and not is_in(phone.client)


def test_a_clerks_lost_device_takes_one_manager(clerk, manager):
    set_up(past_password("tanto"))
    assert request_reset(user=clerk, kind=Kind.TWO_FACTOR, by=manager) is None and is_in(past_password("tanto"))


def test_the_command_removes_the_device_only_when_told_to(phone):
    assert not is_in(past_password(password=command("reset_password", "kacho").split()[-1]))
    assert is_in(past_password(password=command("reset_password", "kacho", "--two-factor").split()[-1]))
