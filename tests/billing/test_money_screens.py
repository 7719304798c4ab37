"""What the screens for bank lines, payments and handovers say, and what they ask first."""

import pytest
from django.test import Client
from django.urls import reverse

from backoffice.errors import Refused
from billing.banking.bank_lines import assign_line, undo_line
from billing.invoicing.reissue import draft_reissue
from billing.models import BankLine, Credit, Document, Payment
from billing.settlement.requests import approve_request, make_request
from contracts.models import Party
from tests.billing.money.steps import bill, close, load
from tests.factories import approve_all, day, make_ancillary, make_company, make_party, make_user, pay, pdf_text


@pytest.fixture
def april(db: None) -> Document:
    make_company()
    make_ancillary("K1", party=make_party("P1"))
    return bill("2025-04")[0]


@pytest.fixture
def browser(april: Document, client: Client) -> Client:
    client.force_login(make_user("tanto", "clerk"), backend="django.contrib.auth.backends.ModelBackend")
    return client


@pytest.fixture
def line(april: Document) -> BankLine:
    return load(("2025-05-20", 30_000, "ﾀﾞﾚｶ"))


def split(browser: Client, line: BankLine, amount: int | None) -> str:
    data = {"form-TOTAL_FORMS": 1, "form-INITIAL_FORMS": 0, "rest": line.amount}
    share = {"form-0-party": "P1", "form-0-amount": amount} if amount else {}
    return browser.post(reverse("bank-split", args=[line.pk]), data | share, follow=True).text


def test_a_line_placed_in_part_says_so(browser: Client, line: BankLine) -> None:
    for page in (split(browser, line, 10_000), browser.get(reverse("bank-statements")).text):
        assert "Part of it is placed" in page
        assert "It was put back" not in page
    assert not browser.get(line.get_absolute_url()).context["form"]["remember"].value()
    undone = browser.post(line.get_absolute_url(), {"undo": "", "reason": "誤り"}, follow=True)
    assert "It was put back" in undone.text


def test_a_stale_tab_does_not_post_another_amount(browser: Client, line: BankLine) -> None:
    split(browser, line, 10_000)
    assert "20,000 yen is to be placed" in browser.post(line.get_absolute_url(), {"party": "P1", "rest": 30_000}).text
    assert Payment.objects.count() == 1
    browser.post(line.get_absolute_url(), {"party": "P1", "rest": 20_000})
    assert Payment.objects.count() == 2


def test_a_split_says_what_is_wrong_with_it(browser: Client, line: BankLine) -> None:
    assert "at least one share" in split(browser, line, None)
    assert "10,000 yen too much" in split(browser, line, 40_000)
    split(browser, line, 30_000)
    assert "dealt with already" in split(browser, line, 30_000)
    assert Payment.objects.count() == 1


def test_the_notice_says_that_earmarked_money_is_kept(browser: Client, april: Document) -> None:
    pay(april.party, "2025-05-20", 1000, contract=make_ancillary("K2", party=april.party, starts_on="2025-10-01"))
    assert "you asked us to keep" in browser.get(reverse("overdue-notice", args=[april.party_id])).text


def test_the_notice_does_not_invent_a_request(browser: Client, april: Document) -> None:
    payment = pay(april.party, "2025-05-20", 1000)
    Credit.objects.create(payment=payment, party=april.party, direction="in", amount=1000)
    page = browser.get(reverse("overdue-notice", args=[april.party_id])).text
    assert "has not been applied" in page
    assert "you asked us to keep" not in page


def test_the_preview_needs_no_date_and_warns_of_a_paid_invoice(browser: Client, april: Document) -> None:
    def preview(party: str) -> str:
        typed = {"party": party, "paid_on": "", "amount": "1000", "document": str(april.number)}
        return browser.get(reverse("payment-new"), typed, headers={"HX-Request": "true"}).text

    assert str(april) in preview("P1")
    assert "None of this money" not in preview("P1")
    assert "is not for this party" in preview(make_party("P2").code)
    pay(april.party, "2025-05-20", april.total)
    assert "None of this money" in preview("P1")


@pytest.mark.parametrize(("starts_on", "question"), [("2062-01-01", "Is the year"), ("2025-04-15", "Is the day")])
def test_a_doubtful_handover_is_asked_about(browser: Client, april: Document, starts_on: str, question: str) -> None:
    address = reverse("contract-handover", args=[april.contract_id])
    data = {"party": make_party("P2").code, "starts_on": starts_on}
    assert question in browser.post(address, data).text
    assert not april.contract.changes.exists()
    browser.post(address, data | {"is_checked": "on"})
    assert april.contract.changes.count() == 1


def test_a_reissue_shows_both_addressees(browser: Client, april: Document) -> None:
    before, after = april.party.name, "株式会社みなと見本エナジーホールディングス"
    Party.objects.filter(pk=april.party_id).update(name=after)
    draft = draft_reissue(original=Document.objects.get(pk=april.pk), reason="宛名", by=make_user("tanto", "clerk"))
    pages = [browser.get(draft.get_absolute_url()).text]
    [reissued] = approve_all()
    for page in (*pages, browser.get(reissued.get_absolute_url()).text):
        assert before in page
        assert f"<b>{after}</b>" in page
    assert after in pdf_text(reissued)


def test_undoing_a_line_forgets_the_payer_that_it_remembered(line, clerk):
    today = day("2025-05-21")
    assign_line(line_id=line.pk, party=Party.objects.get(), remember=True, today=today, by=clerk)
    undo_line(line_id=line.pk, reason="別の契約者", today=today, by=clerk)
    assert load(("2025-06-20", 31_000, "ﾀﾞﾚｶ"), opening=5_030_000).doubt == "unknown-payer"


def test_the_statement_shows_a_recovery_and_its_payment(april, browser, clerk, manager):
    terms = {"subject": april, "amount": 54_000, "reason": "破産", "ground": "bad-debt"}
    request = make_request(kind="write-off", on=day("2025-07-01"), by=clerk, **terms)
    approve_request(request_id=request.pk, on=day("2025-07-01"), by=manager)
    payment = pay(april.party, "2025-08-01", 20_000)
    page = browser.get(f"/parties/{april.party_id}/statement/").text
    assert (payment.reference in page, page.count("20,000")) == (True, 3)


def test_a_debt_cannot_be_written_off_as_a_bank_fee(april, clerk):
    terms = {"subject": april, "amount": 10_001, "reason": "手数料", "ground": "bank-fee"}
    with pytest.raises(Refused, match="at most 10,000"):
        make_request(kind="write-off", on=day("2025-07-01"), by=clerk, **terms)


def test_a_payments_page_says_when_a_close_made_it_late(april, browser):
    close("2025-04", "2025-05")
    page = browser.get(pay(april.party, "2025-05-20", 54_000).get_absolute_url())
    assert (page.context["booked_on"], "Booked on" in page.text) == (day("2025-06-01"), True)
