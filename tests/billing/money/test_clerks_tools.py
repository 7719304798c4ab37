"""Paying a chosen invoice, earmarks, set-offs, transfers and write-offs."""

import pytest

from backoffice.errors import Refused
from billing.invoicing.transfers import draft_transfer
from billing.models import Credit, Payment, Request
from billing.settlement.requests import approve_request
from tests.billing.money.steps import balance, bill, sell
from tests.factories import (
    accrue,
    allow_request,
    approve_all,
    command,
    day,
    exported,
    make_ancillary,
    make_file,
    pay,
    pdf_text,
    standing,
)

ENTRY = {"party": "P1", "direction": "in", "paid_on": "2025-06-02", "amount": "54000", "token": "a" * 32}


def test_the_form_shows_where_the_money_will_go_and_pays_the_chosen_invoice(april, as_user, clerk):
    (may,), client = bill("2025-05"), as_user(clerk)
    form = client.get(client.get(may.get_absolute_url()).context["payment_address"])
    assert [(row.document, row.amount) for row in form.context["preview"]["destinations"]] == [(may, 54_000)]
    unnamed = client.get("/payments/new/", ENTRY | {"amount": 110_000}, headers={"HX-Request": "true"})
    assert [(row.document, row.amount) for row in unnamed.context["destinations"]] == [
        (april, 54_000),
        (may, 54_000),
        (None, 2000),
    ]
    client.post("/payments/new/", ENTRY | {"document": "00000002", "amount": 55_000})
    assert (standing(may).paid, standing(april).paid) == (54_000, 1000)


def test_money_for_an_invoice_that_has_not_arisen_waits_for_it(april, p1, p2):
    (may,) = bill("2025-05")
    command("load", "payments", make_file("party,reference,paid_on,amount,invoice\nP1,R,2025-05-20,60000,2").path)
    assert (standing(may).paid, standing(april).paid) == (54_000, 6000)
    with pytest.raises(Refused, match="not for this party"):
        pay(p2, "2025-06-02", 1, document=may)


def test_a_reversed_payment_entered_again_is_refused_or_recorded(april, as_user, clerk):
    as_user(clerk).post("/payments/new/", ENTRY | {"reference": "R"})
    allow_request("reversal", Payment.objects.get(), 1, "2025-06-03")
    assert "was reversed" in as_user(clerk).post("/payments/new/", ENTRY | {"reference": "R"}).text
    assert "stay reversed: 1" in command(
        "load", "payments", make_file("party,reference,paid_on,amount\nP1,R,2025-06-02,54000").path
    )
    as_user(clerk).post("/payments/new/", ENTRY | {"reference": "R2"})
    assert standing(april).paid == 54_000


def test_an_earmark_to_an_ended_contract_shows_on_the_notice_and_is_released(april, p1, as_user, clerk):
    ended = make_ancillary("K0", party=p1, starts_on="2025-01-01", terminated_on=day("2025-02-01"))
    payment = pay(p1, "2025-05-10", 108_000, contract=ended)
    accrue("2025-07-02")
    assert "We hold ¥108,000" in as_user(clerk).get(f"/parties/{p1.pk}/overdue-notice/?as_of=2025-07-02").text
    as_user(clerk).post(f"/payments/{payment.pk}/release/", {"reason": "契約終了"})
    assert (standing(april).outstanding, standing(april).accrued, Credit.objects.get().amount) == (0, 0, 54_000)
    assert "Nothing of this payment" in as_user(clerk).post(f"/payments/{payment.pk}/release/", {"reason": "再"}).text


def test_a_set_off_settles_both_sides_without_the_bank_and_is_reversed_whole(k1, p1):
    sell(p1)
    invoice, purchase = bill("2025-04")
    with pytest.raises(Refused, match="at most 54,000"):
        allow_request("set-off", p1, 54_001, "2025-05-20")
    allow_request("set-off", p1, 54_000, "2025-05-20")
    assert (standing(invoice).outstanding, standing(purchase).outstanding) == (0, 920_880)
    assert (balance("bank"), balance("clearing"), balance("payable")) == (0, 0, -920_880)
    allow_request("reversal", Payment.objects.get(direction="in"), 1, "2025-05-21")
    assert (standing(invoice).outstanding, standing(purchase).outstanding) == (54_000, 974_880)


def test_money_left_over_moves_to_another_party_and_counts_from_its_own_day(april, p1, p2, as_user, clerk, manager):
    payment = pay(p2, "2025-05-30", 60_000)
    accrue("2025-07-02")
    as_user(clerk).post(
        f"/requests/new/transfer/{payment.pk}/", {"to_party": "P1", "amount": 54_000, "reason": "親会社"}
    )
    approve_request(request_id=Request.objects.get().pk, on=day("2025-07-02"), by=manager)
    assert (standing(april).outstanding, standing(april).accrued, balance("bank")) == (0, 0, 60_000)
    for on, owed in (("2025-07-01", [54_000, -60_000]), ("2025-07-02", [0, -6000])):
        assert [int(row["balance"]) for row in exported("receivables", "--as-of", on)] == owed


def test_an_unpaid_invoice_moves_to_another_party_with_no_sale_or_tax(april, p2, clerk):
    draft_transfer(document=april, to_party=p2, amount=54_000, reason="合併", on=day("2025-07-02"), by=clerk)
    (moved,) = approve_all("2025-07-02")
    accrue("2025-08-01")
    # 30 days each, on 49,091 yen.
    assert (standing(april).outstanding, standing(april).accrued, standing(moved).accrued) == (0, 403, 403)
    assert (balance("sales"), balance("tax_collected"), balance("receivable")) == (-49_091, -4_909, 54_000)
    assert "残高振替請求書" in pdf_text(moved)


def test_write_offs_take_their_tax_back_and_say_what_happens_to_the_interest(april, p1, as_user, clerk):
    (may,) = bill("2025-05")
    pay(p1, "2025-07-01", 53_120, document=may)
    accrue("2025-08-01")
    assert "Interest stops" in as_user(clerk).get(f"/requests/new/write-off/{april.pk}/").text
    allow_request("write-off", may, 880, "2025-08-01", ground="bank-fee")
    allow_request("write-off", april, 54_000, "2025-08-01", ground="bad-debt")
    accrue("2025-12-01")
    assert (balance("tax_collected"), balance("written_off"), balance("sales")) == (
        -9_818 + 4_909 + 80,
        49_091,
        -98_182 + 800,
    )
    # 60 days up to the write-off.
    assert (standing(april).accrued, standing(may).accrued) == (806, 0)
    labels = command("export", "journal", "--format", "freee")
    assert "課税売倒10%,4909" in labels and "課税売返10%,80" in labels


def test_a_bad_debts_interest_can_be_waived_with_it(april):
    allow_request("write-off", april, 54_000, "2025-08-01", ground="bad-debt", waives_interest=True)
    accrue("2025-12-01")
    assert (balance("interest_waived"), approve_all()) == (806, [])


def test_money_for_a_bad_debt_is_a_recovery(april, p1):
    allow_request("write-off", april, 54_000, "2025-08-01", ground="bad-debt", waives_interest=True)
    (july,) = bill("2025-07")
    payment = pay(p1, "2025-08-20", 54_000)
    assert (balance("recovered"), balance("tax_collected"), standing(july).paid) == (-49_091, -9_818, 0)
    allow_request("reversal", payment, 1, "2025-08-21")
    assert (balance("recovered"), balance("tax_collected")) == (0, -4_909)


def test_a_fee_that_was_written_off_is_recovered_only_when_it_is_named(april, p1):
    pay(p1, "2025-06-02", 53_120)
    allow_request("write-off", april, 880, "2025-06-10", ground="bank-fee")
    pay(p1, "2025-06-20", 5000)
    assert balance("recovered") == 0
    pay(p1, "2025-06-21", 880, document=april)
    assert balance("recovered") == -800
