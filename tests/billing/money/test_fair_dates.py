"""Neither side gains interest from the operator's error."""

from datetime import UTC, datetime

import pytest
import time_machine

from backoffice.errors import Refused
from billing.invoicing.reissue import draft_reissue
from billing.models import Charge, Draft
from billing.periodic import start_due_work
from billing.settlement.deposits import receive_deposit
from contracts.handover import hand_over
from contracts.models import AgreedDate, ReadingDay
from tests.billing.money.steps import agree_energy, balance, bill, sell, set_kw
from tests.factories import (
    accrue,
    allow_request,
    approve_all,
    day,
    exported,
    issue_invoice,
    make_ancillary,
    make_backup_month,
    make_contract,
    pay,
    pdf_text,
    run_month_end,
    standing,
    store_series,
)


def test_a_month_that_came_to_nothing_and_is_revised_arises_on_approval(p1):
    contract = make_backup_month(month="2025-04", shortfall=0, party=p1, contract_kw=10_000_000)
    bill("2025-04")
    store_series(contract, "metered", "2025-04", None)
    run_month_end("2025-04")
    store_series(contract, "metered", "2025-04", 1000, {(on, slot): 0 for on in range(1, 5) for slot in range(1, 26)})
    (invoice,) = bill("2025-04", "2025-12-01")
    pay(p1, invoice.due_on, invoice.total)
    accrue("2026-02-01")
    assert (invoice.total, invoice.due_on, standing(invoice).accrued) == (912_000, day("2026-01-05"), 0)


def test_a_date_agreed_after_issue_moves_the_due_date(p1):
    contract = make_backup_month(party=p1)
    (invoice,) = bill("2025-07")
    accrue("2025-10-19")
    agreement = AgreedDate.objects.create(contract=contract, month=day("2025-07"), agreed_on=day("2025-10-20"))
    (correction,) = bill("2025-07", "2025-10-21")
    assert (invoice.due_on, correction.total, standing(invoice).due_on) == (day("2025-09-01"), 0, day("2025-11-19"))
    assert "支払期日を2025年11月19日に改めます" in pdf_text(correction).replace("\n", "")
    pay(p1, "2025-11-19", 912)
    accrue("2025-12-01")
    assert (standing(invoice).accrued, balance("interest_income"), bill("2025-07")) == (0, 0, [])
    agreement.delete()
    bill("2025-07", "2025-12-02")
    assert standing(invoice).due_on == day("2025-09-01")


@pytest.mark.parametrize("wrong_kw", [1000, 0])
def test_a_decrease_that_is_put_back_keeps_its_interest(p1, wrong_kw):
    contract = make_ancillary("K1", party=p1, kw=100_000)
    (invoice,) = bill("2025-04")
    accrue("2025-12-01")
    # 182 days: (5,400,000 − 490,909) × 10% × 182 ÷ 365.
    assert standing(invoice).accrued == 244_782
    for kw, on in ((wrong_kw, "2025-12-01"), (100_000, "2025-12-02")):
        set_kw(contract, kw)
        bill("2025-04", on)
    accrue("2025-12-02")
    # What was never taken off earns one more day: 49,091 × 10% ÷ 365 = 13.4.
    assert standing(invoice).accrued == (244_795 if wrong_kw else 244_782)
    assert (
        sum(int(row["interest"]) for row in exported("balances", "--as-of", "2025-12-02")) == standing(invoice).accrued
    )


def test_only_what_is_put_back_keeps_its_interest(p1):
    contract = make_ancillary("K1", party=p1, kw=100_000)
    (invoice,) = bill("2025-04")
    for kw in (0, 100_000, 50_000):
        set_kw(contract, kw)
        bill("2025-04", "2025-12-01")
    accrue("2025-12-01")
    assert standing(invoice).accrued == 122_391


def test_the_operators_own_underpayment_bears_interest_from_the_originals_due_date(p1):
    contract = sell(p1)
    bill("2025-04")
    pay(p1, "2025-06-02", 974_880, direction="out")
    agree_energy(contract, 1_582_560)
    (increase,) = bill("2025-04", "2025-12-01")
    pay(p1, "2025-12-26", increase.total, direction="out")
    accrue("2025-12-26")
    # 1,582,560 × 6.77 = 10,713,931. 207 days on 9,739,051 less 885,368 of tax.
    assert (increase.total, increase.due_on, standing(increase).accrued) == (9_739_051, day("2025-06-02"), 502_112)


def test_the_example_of_an_underpayment(p1):
    original = issue_invoice(make_contract("S1", "surplus-purchase", party=p1), "2025-04", 9_739_052)
    pay(p1, "2025-12-26", 9_739_052, direction="out")
    accrue("2025-12-26")
    assert standing(original).accrued == 502_113


def test_no_interest_runs_against_money_that_was_held_until_its_refund(april, p1):
    pay(p1, "2025-05-20", 54_000)
    duplicate = pay(p1, "2025-05-21", 54_000)
    allow_request("refund", duplicate, 54_000, "2025-08-20")
    (may,) = bill("2025-05", "2025-08-21")
    accrue("2025-08-20")
    assert (may.due_on, standing(may).outstanding, standing(may).accrued) == (day("2025-07-01"), 54_000, 0)
    pay(p1, "2025-09-19", 54_000)
    accrue("2025-09-19")
    assert [note.total for note in approve_all("2025-09-20")] == [403]


def test_agreed_energy_needs_no_readings(p1, as_user, clerk):
    agree_energy(sell(p1, gaps={(9, slot): None for slot in range(1, 49)}), 144_000)
    run_month_end("2025-04")
    assert "Readings are missing" in as_user(clerk).get(Draft.objects.get().get_absolute_url()).text
    (purchase,) = approve_all()
    assert purchase.total == 974_880 and "974,880" in pdf_text(purchase)
    assert as_user(clerk).get(f"{purchase.get_absolute_url()}?export=xlsx").status_code == 200


def test_a_price_revised_below_zero_turns_the_month_round(p1, as_user, clerk):
    contract = make_contract("M1", "imbalance-surplus", party=p1, area="kyushu")
    store_series(contract, "notified", "2025-04", 1000)
    store_series(contract, "metered", "2025-04", 1000, {(1, 1): 1101})
    store_series("kyushu", "surplus_price", "2025-04", 10)
    (purchase,) = bill("2025-04")
    store_series("kyushu", "surplus_price", "2025-04", "-2.5")
    invoice, cancellation = sorted(bill("2025-04", "2025-07-01"), key=lambda document: -document.total)
    # 101 kWh × −2.5 = −252.5, and tax is added.
    assert (purchase.direction, standing(purchase).outstanding, cancellation.total) == ("out", 0, -purchase.total)
    assert (invoice.direction, invoice.total - invoice.tax * (invoice.tax_mode == "added")) == ("in", 252)
    assert (invoice.obligation_on, bill("2025-04")) == (day("2025-07-01"), [])
    assert "-252.50" in pdf_text(invoice) and "other direction" in as_user(clerk).get(invoice.get_absolute_url()).text


def test_a_reading_day_charge_is_drafted_when_its_period_ends(k1, committing):
    for read_on in ("2025-06-02", "2025-07-02", "2025-07-30", "2025-09-01"):
        ReadingDay.objects.create(contract=k1, read_on=day(read_on))
    for today in ("2025-07-01", "2025-07-02", "2025-07-03"):
        with committing(), time_machine.travel(datetime(2025, 7, 2, tzinfo=UTC)):
            start_due_work(today=day(today))
    assert list(Draft.objects.values_list("first_day", "last_day")) == [(day("2025-06-02"), day("2025-07-01"))]


def test_an_invoice_is_reissued_to_the_right_name_with_the_same_dates(april, p1, clerk, k1):
    with pytest.raises(Refused, match="same names"):
        draft_reissue(original=april, reason="社名の誤り", by=clerk)
    p1.name = "正しい見本電力株式会社"
    p1.save()
    draft_reissue(original=april, reason="社名の誤り", by=clerk)
    set_kw(k1, 2000)
    run_month_end("2025-04")
    (reissue,) = approve_all("2025-06-20")
    assert (reissue.total, standing(april).due_on, balance("receivable")) == (0, day("2025-06-02"), 54_000)
    assert all(part in pdf_text(reissue) for part in ("再発行", "正しい見本電力", "54,000", "2025年6月2日"))
    assert Charge.objects.get().freshness == "stale" and [document.total for document in bill("2025-04")] == [54_000]


@pytest.mark.parametrize("is_invoiced", [False, True])
def test_a_contract_is_handed_over_from_a_date(k1, p1, p2, clerk, is_invoiced):
    bill("2025-04")
    if is_invoiced:
        bill("2025-05")
    hand_over(contract=k1, party=p2, starts_on=day("2025-05-11"), by=clerk)
    for month in ("2025-04", "2025-05", "2025-06"):
        bill(month, "2025-07-01")
    # 10 and 21 days of 31.
    owed = {row["party"]: int(row["balance"]) for row in exported("receivables")}
    assert owed == {"P1": 54_000 + 17_419, "P2": 36_580 + 54_000}


def test_a_deposit_after_arrears_needs_arrears_of_that_charge(k1, p1, clerk):
    issue_invoice(make_contract("B1", party=p1), "2025-04", 1000)
    with pytest.raises(Refused, match="no arrears of this charge"):
        receive_deposit(contract=k1, ground="arrears", amount=1, on=day("2025-07"), by=clerk)


def test_two_tariffs_on_the_same_kwh_are_flagged(p1, as_user, clerk):
    contract = make_backup_month(party=p1, schedules="backup-supply imbalance-shortage", area="kyushu")
    run_month_end("2025-07")
    for page in (contract, Draft.objects.get()):
        assert "both bill the same kWh" in as_user(clerk).get(page.get_absolute_url()).text
