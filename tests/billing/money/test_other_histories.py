"""The same kinds of event as elsewhere, but in other orders, in part, across closes and twice over."""

import pytest

from billing.accounting.late_bookings import move_back
from billing.banking.bank_lines import link_records, mark_returned, split_line, undo_line
from billing.banking.placing import Share
from billing.banking.reconciliation import reconcile
from billing.closing.month_close import open_items, reopen_month
from billing.invoicing.cancellation import draft_cancellation
from billing.models import BankLine, Credit
from billing.settlement.deposits import deposit_balance, receive_deposit
from tests.billing.money.steps import P1, balance, bill, close, load, sell, set_kw
from tests.factories import accrue, allow_request, approve_all, day, pay, standing

STRANGER = "ﾀﾞﾚｶ"


def cancellation(on, amount, value_on):
    return on, -amount, "", {"category": 19, "value": value_on}


def balances(key, *days):
    return [balance(key, on and f"2025-{on}") for on in days]


def to_act_on(on="2025-12-31"):
    return [(item.kind, item.amount) for item in reconcile(day(on)).items if item.kind in ("waiting", "unconfirmed")]


def deposit(k1, clerk, on, amount=162_000):
    return receive_deposit(contract=k1, ground="new-connection", amount=amount, on=day(on), by=clerk)


def reopen(month, manager):
    reopen_month(month=day(month), reason="記帳漏れ", by=manager)
    move_back(by=manager)


@pytest.mark.parametrize("placed", [54_000, 30_000])
def test_a_transfer_that_was_placed_out_of_suspense_is_cancelled(placed, april, p1, clerk):
    line = load(("2025-05-28", 54_000, STRANGER))
    split_line(line_id=line.pk, shares=[Share(p1, placed)], by=clerk)
    load(cancellation("2025-05-30", 54_000, "2025-05-28"), opening=5_054_000)
    assert balances("bank", "05-29", "05-30") == [54_000, 0]
    assert (balance("suspense"), standing(april).outstanding) == (0, 54_000)


def test_a_deposit_that_was_given_another_day_is_linked_before_it_is_cancelled(k1, clerk):
    held = deposit(k1, clerk, "2025-05-19")
    load(("2025-05-20", 162_000, P1), cancellation("2025-05-22", 162_000, "2025-05-20"))
    line = BankLine.objects.get(is_money_in=True)
    link_records(line_id=line.pk, keys=[f"deposit_movement:{held.movements.get().pk}"], by=clerk)
    assert (deposit_balance(held), balances("bank", "05-19", "05-21", "05-22"), to_act_on()) == (0, [0, 162_000, 0], [])


def test_a_returned_transfer_that_came_before_its_payment_was_recorded_waits(p1, clerk):
    sell(p1)
    (purchase,) = bill("2025-04")
    line = load(("2025-06-03", 974_880, P1))
    payment = pay(p1, "2025-05-30", 974_880, direction="out")
    line.refresh_from_db()
    assert (line.doubt, balance("suspense"), balance("advance_received")) == ("returned", -974_880, 0)
    mark_returned(line_id=line.pk, payment_id=payment.pk, by=clerk)
    assert (balances("bank", "06-02", "06-03"), standing(purchase).outstanding) == ([-974_880, 0], 974_880)


def test_what_belongs_to_a_month_that_stays_closed_moves_back_with_the_rest(k1, p1, manager):
    close("2025-04", "2025-05")
    load(("2025-04-30", 54_000, P1), cancellation("2025-05-07", 54_000, "2025-04-30"))
    bill("2025-04", "2025-06-10")
    reopen_month(month=day("2025-05"), reason="記帳漏れ", by=manager)
    assert {item.key: item.number for item in open_items(day("2025-05"))}["late"] == 3
    assert (move_back(by=manager), move_back(by=manager)) == (3, 0)
    assert balances("bank", "04-30", "05-01", "05-07", "06-01") == [0, 54_000, 0, 0]
    assert balances("receivable", "04-30", "05-01", "06-01") == [0, 54_000, 54_000]
    assert [(item.kind, item.amount) for item in reconcile(day("2025-04-30")).items][1:] == [("late", 54_000)]
    reopen("2025-04", manager)
    assert (balances("bank", "04-30", "05-07"), balances("receivable", "04-30", None)) == ([54_000, 0], [54_000] * 2)


def test_a_record_that_was_linked_in_a_closed_month_goes_to_the_banks_day_when_it_reopens(k1, clerk, manager):
    held = deposit(k1, clerk, "2025-05-20")
    close("2025-05")
    line = load(("2025-05-22", 162_000, P1))
    link_records(line_id=line.pk, keys=[f"deposit_movement:{held.movements.get().pk}"], by=clerk)
    assert balances("bank", "05-21", "06-01") == [162_000, 162_000]
    reopen("2025-05", manager)
    assert balances("bank", "05-21", "05-22", "06-01") == [0, 162_000, 162_000]


def test_a_deposit_recorded_after_its_line_was_posted_and_closed(april, k1, clerk):
    load(("2025-05-20", 162_000, P1))
    close("2025-05")
    deposit(k1, clerk, "2025-05-20")
    assert (balances("bank", "05-31", "06-01"), balances("receivable", "05-31", "06-01")) == (
        [162_000] * 2,
        [0, 54_000],
    )
    assert (balance("deposit_held"), balance("advance_received")) == (-162_000, 0)


def test_two_equal_deposits_and_an_equal_payment_on_one_day(april, k1, clerk):
    deposit(k1, clerk, "2025-05-20", 54_000)
    load(*[("2025-05-20", 54_000, P1)] * 3)
    deposit(k1, clerk, "2025-05-20", 54_000)
    assert (balance("bank"), balance("deposit_held"), standing(april).paid, to_act_on()) == (
        162_000,
        -108_000,
        54_000,
        [],
    )


def test_a_seller_refunds_in_two_equal_halves_across_a_close(p1):
    sell(p1)
    bill("2025-04")
    paid = pay(p1, "2025-05-30", 974_880, direction="out")
    sell(p1, 50)
    bill("2025-04", "2025-06-10")
    load(("2025-05-30", -974_880, ""), ("2025-06-20", 243_720, P1))
    close("2025-06")
    for on in ("2025-07-02", "2025-07-03"):
        allow_request("refund", paid, 243_720, on)
    load(("2025-07-10", 243_720, P1), opening=4_268_840)
    assert balances("bank", "06-30", "07-09", "07-10") == [-731_160, -731_160, -487_440]
    assert (balance("advance_received"), balance("advance_paid"), balance("suspense"), to_act_on()) == (0, 0, 0, [])


def test_a_transfer_is_cancelled_and_sent_again_twice(april):
    rows = []
    for on, back in (("2025-05-28", "2025-05-29"), ("2025-05-30", "2025-06-03")):
        rows += [(on, 54_000, P1), cancellation(back, 54_000, on)]
    load(*rows, ("2025-06-12", 54_000, P1))
    accrue("2025-07-01")
    assert balances("bank", "05-28", "05-29", "06-02", "06-03", "06-12") == [54_000, 0, 54_000, 0, 54_000]
    # 49,091 × 10% × 10 ÷ 365.
    assert standing(april).accrued == 134


def test_a_line_is_placed_and_undone_twice_across_closes(april, p1, p2, clerk):
    line = load(("2025-05-30", 54_000, STRANGER))
    for month, party in (("2025-05", p2), ("2025-06", p1)):
        split_line(line_id=line.pk, shares=[Share(party, 54_000)], by=clerk)
        close(month)
        undo_line(line_id=line.pk, reason="確認", today=day("2025-07-10"), by=clerk)
    split_line(line_id=line.pk, shares=[Share(p1, 54_000)], by=clerk)
    accrue("2025-08-01")
    assert balances("bank", "05-30", "06-30", None) == [54_000] * 3
    assert (balances("receivable", "05-31", "06-30"), balance("suspense"), standing(april).accrued) == (
        [54_000, 0],
        0,
        0,
    )


def test_a_bad_debt_is_recovered_in_two_halves_and_then_overpaid(april, p1):
    allow_request("write-off", april, 54_000, "2025-08-01", ground="bad-debt", waives_interest=True)
    close("2025-08")
    load(("2025-09-10", 27_500, P1), ("2025-10-10", 27_500, P1))
    # 27,500 has 2,500 of tax, and 26,500 has 2,409.
    assert (balance("recovered"), balance("tax_collected"), Credit.objects.get().amount) == (-49_091, -4_909, 1000)


def test_an_invoice_that_was_written_off_is_lowered_and_then_cancelled(april, k1, clerk):
    allow_request("write-off", april, 54_000, "2025-08-01", ground="bad-debt", waives_interest=True)
    close("2025-08")
    set_kw(k1, 500)
    bill("2025-04", "2025-09-10")
    assert (balance("written_off"), balance("tax_collected"), balance("receivable")) == (24_546, 0, 0)
    draft_cancellation(original=april, reason="誤請求", by=clerk)
    approve_all("2025-09-11")
    keys = ("written_off", "tax_collected", "sales", "interest_income", "interest_waived", "interest_accrued")
    assert [balance(key) for key in keys] == [0] * 6


def test_a_duplicate_payment_is_refunded_in_two_parts_before_may_is_issued(april, p1):
    pay(p1, "2025-05-20", 54_000)
    duplicate = pay(p1, "2025-05-21", 54_000)
    allow_request("refund", duplicate, 20_000, "2025-07-21")
    close("2025-07")
    allow_request("refund", duplicate, 34_000, "2025-08-20")
    (may,) = bill("2025-05", "2025-08-25")
    accrue("2025-08-30")
    # (20,000 × 40 + 34,000 × 10) × 49,091 ÷ 54,000 × 10% ÷ 365.
    assert (standing(may).outstanding, standing(may).accrued, balance("advance_received")) == (54_000, 283, 0)


def test_a_wrong_decrease_is_put_right_twice_over(april, k1):
    accrue("2025-08-01")
    for on, kw in (("02", 500), ("03", 1000), ("04", 500), ("05", 1000)):
        set_kw(k1, kw)
        bill("2025-04", f"2025-08-{on}")
    accrue("2025-08-05")
    # Half for 64 days, and half for the 61 up to the first decrease: 49,091 × 10% × 62.5 ÷ 365.
    assert balance("interest_income") == -840


def test_the_cancellation_of_a_transfer_that_was_partly_refunded_is_booked_to_suspense(april):
    allow_request("refund", load(("2025-05-20", 60_000, P1)).payment, 6000, "2025-05-21")
    line = load(cancellation("2025-05-23", 60_000, "2025-05-20"), opening=5_060_000)
    assert (line.doubt, balances("bank", "05-22", "05-23"), balance("suspense")) == (
        "refunded",
        [54_000, -6000],
        60_000,
    )
