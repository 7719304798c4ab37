"""Journeys in Chromium, in Japanese, against the served demo."""

import io
import re
import shutil
import sys
from contextlib import ExitStack

import pypdf
import pytest
from django.utils import translation
from playwright.sync_api import expect, sync_playwright

from tests.processes.running import PATIENCE, ROOT, Site, require

pytestmark = pytest.mark.browser
QUIET = ["--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"]
QUIET += ["--disable-component-update", "--disable-sync"]


@pytest.fixture
def demo(tmp_path):
    """`log_in(name)` gives a page of that user's own. A script error, a broken link or a CSP violation fails it."""
    chromium = require(shutil.which("chromium") or shutil.which("google-chrome"), "Chromium")
    site, errors = Site(tmp_path, [sys.executable, ROOT / "manage.py"], TAKUSO_LANGUAGE="ja"), []
    expect.set_options(timeout=PATIENCE * 1000)
    with sync_playwright() as playwright, ExitStack() as running:
        running.callback(site.stop)
        printed = site.serve("demo").printed()
        browser = playwright.chromium.launch(executable_path=chromium, args=QUIET)

        def log_in(name):
            page = browser.new_page(base_url=site.url)
            page.set_default_timeout(PATIENCE * 1000)
            page.on("dialog", lambda dialog: dialog.accept())
            page.on("pageerror", lambda error: errors.append(error))
            page.on("console", lambda line: "Content Security Policy" in line.text and errors.append(line.text))
            page.on("response", lambda answer: answer.status >= 400 and errors.append(answer.url))
            page.goto("/")
            page.fill("[name=username]", name)
            page.fill("[name=password]", printed.partition(name)[2].split()[0])
            press(page, "Log in")
            return page

        site.log_in, site.samples = log_in, site.home / "demo/samples"
        yield site
    assert errors == []


def japanese(text):
    with translation.override("ja"):
        return translation.gettext(text)


def press(page, label):
    page.locator("main").locator("button, a").get_by_text(japanese(label), exact=True).first.click()


def pdf_on(page):
    answer = page.request.get(page.get_by_role("link", name="PDF", exact=True).get_attribute("href"))
    return "".join(sheet.extract_text() for sheet in pypdf.PdfReader(io.BytesIO(answer.body())).pages)


def test_from_the_clerks_upload_to_the_managers_pdf(demo):
    clerk = demo.log_in("tanto")
    press(clerk, "Run month-end")
    clerk.locator(".tile.bad").click()
    expect(clerk.locator("tbody tr")).to_contain_text(["T-102"])

    clerk.goto("/")
    press(clerk, "Upload")
    clerk.set_input_files("[name=uploads]", next(demo.samples.glob("readings-*")))
    press(clerk, "Preview")
    expect(clerk.locator("main")).to_contain_text("Shift_JIS")
    press(clerk, "Load")
    press(clerk, "Go to the month's checklist")
    press(clerk, "Run month-end")
    press(clerk, "Go to the month's checklist")
    expect(clerk.locator("#blocked .figure b")).to_have_text("0")
    press(clerk, "Review")
    expect(clerk.locator("[name=approve]")).to_have_count(0)

    manager = demo.log_in("kacho")
    manager.click("#drafts .figure")
    manager.click("[name=all]")
    press(manager, "Approve and issue")
    expect(manager.get_by_role("status")).to_contain_text("9")
    manager.goto("/")
    manager.click("#issued .figure")
    manager.locator("tr", has_text="T-102").locator("a").first.click()
    manager.locator(".heat a").nth(1).click()
    expect(manager.locator(".picked-slot h3")).to_contain_text("0:30")
    expect(manager.locator("#half-hours")).to_contain_text("readings-T-102")
    total = manager.locator("tr.total td.num").first.inner_text()
    assert all(
        part in pdf_on(manager) for part in ("請求書", "株式会社みなと見本エナジー", "登録番号", total.strip("¥"))
    )


def test_a_manager_finds_a_mistyped_rate_from_the_drafts_list_alone(demo):
    clerk = demo.log_in("tanto")
    clerk.goto("/admin/tariffs/scheduleversion/")
    clerk.locator("#result_list tbody tr", has_text="アンシラリー").last.locator("a").first.click()
    clerk.fill("[name$=rate_high]", "5.40")
    clerk.click("[name=_save]")
    clerk.goto("/")
    press(clerk, "Run month-end")
    expect(clerk.locator(".tile.bad")).to_be_visible()

    manager = demo.log_in("kacho")
    manager.set_viewport_size({"width": 390, "height": 800})
    manager.goto("/drafts/")
    manager.check("[name=flagged]")
    press(manager, "Filter")
    row = manager.locator("tbody tr", has_text="-90%").first
    for words in (japanese("Rate changed"), "→ 5.4", "tanto"):
        expect(row).to_contain_text(words)
    remarks = row.locator(".remarks").bounding_box()
    assert remarks["x"] + remarks["width"] <= 390 >= manager.evaluate("document.documentElement.scrollWidth")


def test_from_a_bank_file_to_an_issued_interest_note(demo):
    clerk = demo.log_in("tanto")
    clerk.goto("/bank/")
    press(clerk, "Load a statement")
    clerk.set_input_files("[name=uploads]", demo.samples / "nyukin-today.dat")
    press(clerk, "Load")
    expect(clerk.locator("tbody tr").first).to_contain_text("株式会社みなと見本エナジー")
    clerk.goto("/interest/")
    press(clerk, "Accrue up to today")
    expect(clerk.locator(".tile").last.locator("b")).to_have_text("1")

    manager = demo.log_in("kacho")
    manager.goto("/drafts/?kind=interest")
    manager.locator("tbody a").first.click()
    manager.click("[name=approve]")
    expect(manager.locator("h1")).to_have_text(japanese("Issue these drafts?"))
    press(manager, "Approve and issue")
    expect(manager).to_have_url(re.compile(r"/documents/\d+/$"))
    assert all(part in pdf_on(manager) for part in ("延滞利息", "株式会社みなと見本エナジー", "10%"))
