"""Every URL, on the demo's data, as each kind of user."""

import html
import re
from contextlib import contextmanager
from datetime import UTC, datetime

import pytest
import time_machine
from django.contrib import admin
from django.contrib.auth.models import User
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import connection, transaction
from django.db.models import Count
from django.test.utils import CaptureQueriesContext
from django.urls import URLResolver, get_resolver, reverse

from backoffice import inbox
from backoffice.access import rule_of
from backoffice.clock import today
from backoffice.models import Job
from billing.banking.reconciliation import last_stated_day, reconcile
from billing.closing.verification import verify
from billing.invoicing.penalties import Claim, draft_penalty
from billing.models import Charge, Deposit, Document, Draft, ExportBatch, MonthClose, PaymentFile, Penalty, Request
from billing.models.banking import BankLine, BankStatement
from billing.models.settlement import Obligation, Payment
from contracts.models import Contract, Party, Upload
from takuso.demo.story import Story
from tariffs.models import Schedule
from tariffs.periods import Period
from tests.factories import command, day, make_file

PUBLIC = {"login", "login-code", "password-set", "logout", "set_language", "health"}
EVERYONE, STAFF, OVERSEERS, MANAGER = "tanto kacho kansa", "tanto kacho", "kacho kansa", "kacho"
# Any other page is for everyone who has logged in.
READERS = {
    "": "month-end document-reinstate document-interest verify",
    MANAGER: "user-new",
    OVERSEERS: "users user audit-trail",
    STAFF: "document-cancel penalty-new payment-new bank-load payment-file-new deposit-new request-new"
    " document-reissue document-move payment-release bank-split contract-handover"
    " drafts-withdraw drafts-take-over"
    " import-preview upload-new upload-preview payment-file-download",
}
# There is one company profile, and the journal's keys are fixed.
READERS[""] += "".join(
    f" billing_{m}_{verb}" for m in ("companyprofile", "account", "taxlabel") for verb in ("add", "delete")
)
FOR_MANAGERS_TO_POST = {"drafts", "closes", "user", "user-new", "verify", "late-bookings"}
BUTTONS = ["approve", "return", "resubmit", "discard", "ignore", "requeue", "link", "cancels", "reopen", "confirm"]
BUTTONS += ["undo", "link-records", "returned", "cancel"]
TICKED_NOT_TYPED = {"attached"}
WRITING = re.compile(r'(?:INSERT INTO|UPDATE|DELETE FROM) "?(\w+)')


def routes(patterns=None, namespace=""):
    for pattern in get_resolver().url_patterns if patterns is None else patterns:
        if isinstance(pattern, URLResolver):
            yield from routes(pattern.url_patterns, pattern.namespace or namespace)
        else:
            yield namespace, pattern


def arguments_for(name, pattern):
    def waiting(text):
        return inbox.receive([SimpleUploadedFile("a.csv", text.encode())])

    invoice = Document.objects.earliest("number")
    special = {
        "upload-preview": lambda: ["readings", waiting("contract,date,slot,metered\nT-101,2025-12-01,1,5")],
        "import-preview": lambda: ["paths", waiting("code,name\nX,X")],
        "upload-template": lambda: ["readings"],
        "import-export": lambda: ["contracts"],
        "request-new": lambda: ["write-off", invoice.pk],
        "upload-file": lambda: [Upload.objects.earliest("pk").pk, 0],
        "what-if-result": lambda: [Job.objects.get(kind="what-if").pk],
        "user": lambda: [User.objects.get(username="tanto").pk],
        "password-set": lambda: [0, "used"],
        "app_list": lambda: ["contracts"],
        "view_on_site": lambda: [0, 0],
    }
    models = {
        "charge": Charge,
        "draft": Draft,
        "penalty-evidence": Penalty,
        "payment": Payment,
        "bank-line": BankLine,
        "bank-split": BankLine,
        "payment-release": Payment,
        "contract-handover": Contract,
        "bank-file": BankStatement,
        "deposit": Deposit,
        "request": Request,
        "close": MonthClose,
        "batch": ExportBatch,
        "contract": Contract,
        "upload": Upload,
        "job": Job,
        **dict.fromkeys(["payment-file", "payment-file-download"], PaymentFile),
        **dict.fromkeys(["party", "statement", "overdue-notice"], Party),
    }
    if name in special:
        return special[name]()
    if "number" in pattern.pattern.regex.groupindex:
        return [invoice.number]
    if count := pattern.pattern.regex.groups:
        model = models.get(name) or next(m for m in admin.site._registry if name.startswith(f"{label_of(m)}_"))
        return [getattr(model.objects.order_by("pk").first(), "pk", 0)] * count
    return []


def label_of(model):
    return model._meta.label_lower.replace(".", "_")


@pytest.fixture(scope="module")
def pages(django_db_setup, django_db_blocker, tmp_path_factory):
    """Name and address of each route. It is New Year's Day, the most awkward day for the demo's dates."""
    with django_db_blocker.unblock(), time_machine.travel(datetime(2026, 1, 1, tzinfo=UTC)), rolled_back():
        story = Story(tmp_path_factory.mktemp("samples"), today())
        story.play()
        command("month_end", "2025-11")
        command("what_if", "backup-supply", "2025-10", "--fuel", 50000, 50000, 9000)
        evidence, days = make_file("date,slot,metered\n2025-08-01,1,0"), Period.of_month(day("2025-08"))
        draft_penalty(claim=Claim(Contract.objects.get(code="T-101"), days, True, "見本", evidence), by=story.clerk)
        yield [
            (pattern.name, reverse(f"{space}:{pattern.name}".lstrip(":"), args=arguments_for(pattern.name, pattern)))
            for space, pattern in routes()
            if pattern.name
        ]


@contextmanager
def rolled_back():
    with transaction.atomic():
        yield
        transaction.set_rollback(True)


@pytest.fixture
def visit(db, as_user):
    return lambda name: as_user(User.objects.get(username=name))


def readers_of(name):
    usual = STAFF if name.endswith(("_add", "_delete")) else EVERYONE
    return next((users for users, names in READERS.items() if name in names.split()), usual)


def test_every_route_states_its_rule():
    assert [str(pattern) for space, pattern in routes() if rule_of(pattern.callback, space) is None] == []
    assert {pattern.name for space, pattern in routes() if rule_of(pattern.callback, space).public} == PUBLIC


def test_a_visitor_is_sent_to_log_in(pages, db, client):
    for name, address in [*pages, ("", "/admin/contracts/party/1/"), ("", "/admin/anything")]:
        for answer in (client.get(address), client.post(address)) if name not in PUBLIC else ():
            assert answer.status_code == 302 and answer.url.startswith("/login/?next="), address


@pytest.mark.parametrize("user", EVERYONE.split())
def test_each_role_reads_its_own_pages_and_reading_changes_nothing(pages, visit, user):
    client, wrong = visit(user), []
    for name, address in pages:
        if name in PUBLIC | {"view_on_site", "autocomplete"}:
            continue
        with CaptureQueriesContext(connection) as queries:
            status = client.get(address).status_code
        written = {found[1] for query in queries if (found := WRITING.match(query["sql"]))}
        # Downloads are audited, and a login is kept alive.
        assert written <= {"backoffice_auditentry", "backoffice_counter", "django_session", "billing_keptpdf"}, address
        # The demo has no record of some kinds, and its payment files have been paid.
        allowed = (
            (404, 302) if "/0/" in address and "admin" in address else (409,) if "download" in name else (200, 302)
        )
        if status not in (allowed if user in readers_of(name) else (403, 302) if "/0/" in address else (403,)):
            wrong.append((address, status))
    assert wrong == []


def test_an_auditor_can_post_nowhere(pages, visit):
    client = visit("kansa")
    User.objects.filter(username="kansa").update(is_superuser=True, is_staff=True)
    accepted = {name for name, address in pages if name not in PUBLIC and client.post(address).status_code != 403}
    assert accepted == {"password-change", "two-factor", "user-requests", "verify"}


def test_a_clerk_cannot_decide_for_a_manager(pages, visit):
    client = visit("tanto")
    User.objects.filter(username="tanto").update(is_superuser=True, is_staff=True)
    issued = Document.objects.count()
    for name, address in pages:
        if name in FOR_MANAGERS_TO_POST:
            assert client.post(address).status_code == 403, address
        elif name in ("draft", "request"):
            assert "It needs the role: Manager" in client.post(address, {"approve": ""}, follow=True).text
    assert Document.objects.count() == issued and Request.objects.get().status == "waiting"


@pytest.mark.parametrize("text", ["", "9" * 30, "あ'", "\0", "0001-01-01", "9999-12"])
def test_nonsense_in_a_form_or_an_address_gets_an_answer(pages, visit, text):
    client, crashed = visit("kacho"), []
    client.raise_request_exception = False
    for name, address in pages:
        if name in PUBLIC or name.endswith(("_history", "_delete", "_change")):
            continue
        page = client.get(address)
        names = (
            set()
            if page.streaming
            else set(re.findall(r'<(?:input|select|textarea)[^>]* name="(\w+)"', str(page.content)))
        )
        data = dict.fromkeys(names - TICKED_NOT_TYPED | {"month", "page", "sort", "as_of"}, text)
        attempts = [(client.get, data), (client.post, data)]
        attempts += [
            (client.post, data | {b: text})
            for b in BUTTONS
            if not page.streaming and f'name="{b}"'.encode() in page.content
        ]
        for send, fields in attempts:
            with rolled_back():
                if (answer := send(address, fields)).status_code >= 500:
                    crashed.append((address, send.__name__, repr(answer.exc_info[1])[:100]))
    assert crashed == []


def test_every_list_sorts_by_each_column_and_downloads(pages, visit):
    client, lists = visit("kacho"), 0
    for _name, address in pages:
        page = client.get(address)
        if not page.streaming and b"export=csv" in page.content and b"sort=" in page.content:
            lists += 1
            for link in set(re.findall(r'href="(\?[^"]*(?:sort|export)=[^"]*)"', page.text)):
                assert client.get(address + html.unescape(link)).status_code == 200, (address, link)
    assert lists >= 20


def test_headings_and_buttons_are_in_the_chosen_language(pages, visit, settings):
    client, stray = visit("kacho"), set()
    for language, foreign in (("en", "[ぁ-んァ-ヶ一-龠]"), ("ja", "^[A-Z][a-z]{3,}[ a-z]*$")):
        client.cookies[settings.LANGUAGE_COOKIE_NAME] = language
        for _name, address in pages:
            page = client.get(address)
            if "html" in page.get("Content-Type", ""):
                labels = re.findall(r"<(?:th|label|button|dt)\b[^>]*>(?:\s*<a[^>]*>)?\s*([^<]+)", page.text)
                stray |= {(language, label.strip()) for label in labels if re.search(foreign, label.strip())}
    assert stray == {("en", "日本語"), ("ja", "English")}


def test_every_page_has_the_security_policy_and_nothing_that_it_forbids(pages, visit):
    client = visit("kacho")
    inline = re.compile(r"<style|<script(?![^>]*(?: src=|application/json))|<[^>]+\s(?:style|on[a-z]+)=")
    for _name, address in pages:
        page = client.get(address)
        assert "default-src 'none'" in page["Content-Security-Policy"], address
        assert "html" not in page.get("Content-Type", "") or not inline.search(page.text), address


def test_the_demo_has_its_cast_and_verifies(pages, db):
    assert set(Document.objects.values_list("kind", flat=True)) >= {"invoice", "correction", "interest"}
    assert set(Document.objects.values_list("schedule__code", flat=True)) == set(
        Schedule.objects.values_list("code", flat=True)
    )
    assert Obligation.objects.filter(paid__gt=0, outstanding__gt=0).exists()
    assert BankLine.objects.filter(status="waiting").count() == Deposit.objects.count() == 1
    assert BankLine.objects.annotate(parties=Count("links__payment__party", distinct=True)).filter(parties=2).exists()
    reconciled = reconcile(last_stated_day())
    assert (reconciled.to_act_on, reconciled.unexplained, reconciled.bank > 0) == (0, 0, True)
    assert not Charge.objects.filter(month="2025-12-01").exists()
    assert verify() == []
