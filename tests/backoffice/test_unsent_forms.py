"""A login that ends before a form is sent."""

import html
import re

import pytest
from django.contrib.sessions.models import Session
from django.core.files.uploadedfile import SimpleUploadedFile
from django.test import Client
from django.urls import reverse

from backoffice.models import Job
from backoffice.unsent_forms import MOST_CHARACTERS, MOST_FORMS
from tests.factories import PASSWORD

CAME_FROM = "http://testserver/runs/"


def log_in(client, name="tanto", to=""):
    return client.post(to or "/login/", {"username": name, "password": PASSWORD}, follow=True)


def form_on(page):
    main = page.text.partition("<main")[2]
    fields = re.findall(r'type="hidden"\s+name="([^"]+)"\s+value="([^"]*)"', main)
    return html.unescape(re.search(r'action="([^"]+)"', main)[1]), {name: html.unescape(text) for name, text in fields}


@pytest.fixture
def expired(client, clerk):
    log_in(client)
    Session.objects.all().delete()
    return lambda address, fields, page=CAME_FROM: client.post(address, fields, headers={"Referer": page}).url


def test_run_month_end_says_so_and_runs_when_it_is_sent_again(client, expired):
    login = expired(reverse("month-end"), {"month": "2025-07"})
    assert "Your login had ended" in client.get(login).text
    page = log_in(client, to=login)
    assert page.status_code == 200 and not Job.objects.exists()
    assert client.post(*form_on(page)).url == Job.objects.get().get_absolute_url()
    assert client.get(page.redirect_chain[-1][0]).url == CAME_FROM


def test_what_was_typed_comes_back_whole_and_files_are_asked_for_again(client, expired):
    typed = {"reason": '一行目\r\n"<b>', "ticked": ["1", "2"], "files": SimpleUploadedFile("a.csv", b"a")}
    page = log_in(client, to=expired("/payments/new/?party=P1", typed))
    address, fields = form_on(page)
    assert (address, fields["reason"]) == ("/payments/new/?party=P1", typed["reason"])
    assert page.text.count('name="ticked"') == 2 and "Choose the files again" in page.text


@pytest.mark.parametrize("name", ["old_password", "one_time_password", "too-much"])
def test_secrets_and_floods_are_never_kept(client, expired, name):
    login = expired("/password/", {name: "secret" * (MOST_CHARACTERS if name == "too-much" else 1)})
    assert "secret" not in str([session.get_decoded() for session in Session.objects.all()])
    assert "fill in the form again" in client.get(login).text
    assert log_in(client, to=login).redirect_chain == [(CAME_FROM, 302)]


def test_each_tab_keeps_its_form_up_to_a_limit(client, expired):
    logins = [expired("/payments/new/", {"amount": number}) for number in range(MOST_FORMS + 1)]
    assert len(client.session["unsent"]) == MOST_FORMS
    assert [form_on(log_in(client, to=login))[1]["amount"] for login in logins[1:3]] == ["1", "2"]


def test_another_user_is_not_offered_it_and_no_other_site_is_returned_to(client, expired, manager):
    page = log_in(client, "kacho", expired("/payments/new/", {"amount": "98765"}, "https://elsewhere.example/"))
    assert page.redirect_chain[-1] == ("/", 302) and "98765" not in page.text


def test_a_form_outdated_by_a_login_in_another_tab_is_kept_unless_it_is_from_another_site(clerk):
    client = Client(enforce_csrf_checks=True)
    client.force_login(clerk, backend="django.contrib.auth.backends.ModelBackend")
    fields = {"csrfmiddlewaretoken": "a" * 64, "amount": "5"}
    assert client.post("/payments/new/", fields, headers={"Origin": "https://elsewhere.example"}).status_code == 403
    assert "unsent" not in client.session
    page = client.post("/payments/new/", fields, headers={"Origin": "http://testserver"}, follow=True)
    assert form_on(page)[1]["amount"] == "5" and client.post(*form_on(page)).status_code == 200
