"""The security policy, two-factor login and an ended login, in Chromium."""

from base64 import b32decode

import pytest
from django_otp.oath import totp
from playwright.sync_api import expect

from tests.processes.test_browser import demo, japanese, press  # noqa: F401

pytestmark = pytest.mark.browser


def test_the_main_pages_break_no_security_policy_and_are_drawn_to_scale(demo):  # noqa: F811
    """The fixture fails on a violation."""
    page = demo.log_in("kacho")
    menu = page.locator("nav a").evaluate_all("links => links.map(link => link.pathname)")
    admin = ["/admin/contracts/contract/" + tail for tail in ("", "add/", "1/change/", "1/history/")]
    assert len(menu) > 15
    for address in [*menu, *admin, "/runs/1/", "/payments/new/"]:
        page.goto(address)

    page.goto("/overview/")
    heights = page.locator(".bar > a").evaluate_all("bars => bars.map(bar => bar.offsetHeight)")
    assert 50 < max(heights) <= 190 and len(set(heights)) > 3

    seen = set()
    for number in range(1, 13):
        page.goto(f"/charges/{number}/")
        if page.locator(".track span").count():
            seen.add("timeline")
            assert page.locator(".track span").last.bounding_box()["width"] > 100
        if "heat" not in seen and page.locator(".heat a").count():
            seen.add("heat")
            page.locator(".heat a").nth(5).click()
            expect(page.locator(".heat a").nth(5)).to_contain_class("picked")
    assert seen == {"timeline", "heat"}


def test_a_new_manager_with_two_factors_loses_nothing_when_her_login_ends(demo):  # noqa: F811
    manager, page = demo.log_in("kacho"), demo.log_in("tanto")
    manager.goto("/users/new/")
    manager.fill("[name=name]", "bucho2")
    manager.select_option("[name=role]", "manager")
    press(manager, "Add")
    page.reload()
    press(page, "A request about a user is waiting for a second person.")
    press(page, "Confirm the request")
    link = page.locator(".secret").inner_text()
    page.context.clear_cookies()
    page.goto(link)
    for field in ("new_password1", "new_password2"):
        page.fill(f"[name={field}]", "a fine long password")
    press(page, "Save")

    def give_password():
        page.fill("[name=username]", "bucho2")
        page.fill("[name=password]", "a fine long password")
        press(page, "Log in")

    give_password()
    page.locator(".who").click()
    press(page, "Two-factor login")
    page.fill("[name=one_time_password]", f"{totp(b32decode(page.locator('.secret').inner_text())):06}")
    press(page, "Turn on")
    recovery = page.locator(".codes code").first.inner_text()

    page.goto("/payments/new/")
    page.context.clear_cookies(name="sessionid")
    with page.expect_response(lambda answer: "hx-refresh" in answer.headers):
        page.fill("[name=amount]", "12345")
    expect(page.locator(".htmx-request")).to_have_count(0)
    page.locator("main form .primary").click()
    expect(page.locator(".notice")).to_have_text(
        japanese("Your login had ended, so nothing was saved yet. Log in to send what you entered.")
    )
    give_password()
    page.fill("[name=one_time_password]", recovery)
    press(page, "Log in")
    press(page, "Send it now")
    expect(page.locator("[name=amount]")).to_have_value("12345")
