"""The limits on a deposit. The contract's charge is 1,000 kW × 54 yen, so the cap is 162,000 yen."""

import pytest

from backoffice.errors import Refused
from billing.models import Voucher
from billing.settlement.deposits import (
    cap_of,
    deposit_balance,
    due_for_refund,
    offset_deposit,
    receive_deposit,
    top_up_deposit,
)
from tests.factories import (
    account_balances,
    allow_request,
    day,
    issue_invoice,
    make_ancillary,
    make_contract,
    pay,
    standing,
)

pytestmark = pytest.mark.django_db


@pytest.fixture
def contract():
    return make_ancillary(starts_on="2025-04-01")


@pytest.fixture
def deposit(contract, clerk):
    return receive_deposit(contract=contract, ground="new-connection", amount=100_000, on=day("2025-04-10"), by=clerk)


def test_an_offset_stops_at_the_contracts_arrears(contract, deposit, clerk):
    late = issue_invoice(contract, "2025-05", 30_000)
    # Neither is in this contract's arrears on 31 July: one is due that day, and the other is another contract's.
    issue_invoice(contract, "2025-06", 5_000)
    issue_invoice(make_ancillary("A2"), "2025-04", 7_000)
    with pytest.raises(Refused, match="At most 30,000 yen"):
        offset_deposit(deposit=deposit, amount=30_001, on=day("2025-07-31"), by=clerk)
    offset_deposit(deposit=deposit, amount=30_000, on=day("2025-07-31"), by=clerk)
    assert (standing(late).outstanding, deposit_balance(deposit)) == (0, 70_000)


def test_an_offset_stops_at_what_was_held_that_day_and_is_held_now(contract, deposit, clerk):
    issue_invoice(contract, "2025-05", 500_000)
    top_up_deposit(deposit=deposit, amount=20_000, on=day("2025-08-10"), by=clerk)
    for amount in (100_001, 0, -1):
        with pytest.raises(Refused, match="At most 100,000 yen"):
            offset_deposit(deposit=deposit, amount=amount, on=day("2025-08-09"), by=clerk)
    offset_deposit(deposit=deposit, amount=119_999, on=day("2025-08-10"), by=clerk)
    with pytest.raises(Refused, match="At most 1 yen"):
        offset_deposit(deposit=deposit, amount=2, on=day("2025-08-09"), by=clerk)
    offset_deposit(deposit=deposit, amount=1, on=day("2025-08-09"), by=clerk)
    assert deposit_balance(deposit) == 0


@pytest.mark.parametrize("on", ["2025-04-09", "2025-08-01"])
def test_nothing_is_offset_without_arrears(deposit, clerk, on):
    with pytest.raises(Refused, match="At most 0 yen"):
        offset_deposit(deposit=deposit, amount=1, on=day(on), by=clerk)


def test_an_auditor_moves_no_deposit(contract, deposit, auditor):
    issue_invoice(contract, "2025-05", 30_000)
    usual = {"amount": 1, "on": day("2025-08-01"), "by": auditor}
    for move in (top_up_deposit, offset_deposit):
        with pytest.raises(Refused, match="may not"):
            move(deposit=deposit, **usual)
    with pytest.raises(Refused, match="may not"):
        receive_deposit(contract=contract, ground="arrears", **usual)


def test_it_is_held_for_two_years_and_topped_up_only_within_them(deposit, clerk):
    assert deposit.expires_on == day("2027-04-10")
    for on in ("2025-04-09", "2027-04-10", "2027-04-11"):
        with pytest.raises(Refused, match="outside the time"):
            top_up_deposit(deposit=deposit, amount=1, on=day(on), by=clerk)
    for on in ("2025-04-10", "2027-04-09"):
        top_up_deposit(deposit=deposit, amount=1, on=day(on), by=clerk)
    assert account_balances() == {"bank": 100_002, "deposit_held": -100_002}


def test_the_cap_counts_what_is_held_and_a_second_click_adds_nothing(deposit, clerk):
    usual = {"deposit": deposit, "on": day("2025-05-01"), "by": clerk}
    for amount in (62_001, 0, -1):
        with pytest.raises(Refused, match="162,000 yen, and 100,000 yen is held"):
            top_up_deposit(amount=amount, **usual)
    for _click in range(2):
        top_up_deposit(amount=62_000, token="a", **usual)
    assert deposit_balance(deposit) == 162_000


def test_what_was_offset_can_be_topped_up_again(contract, deposit, clerk):
    issue_invoice(contract, "2025-05", 30_000)
    offset_deposit(deposit=deposit, amount=30_000, on=day("2025-08-01"), by=clerk)
    top_up_deposit(deposit=deposit, amount=92_000, on=day("2025-08-01"), by=clerk)
    assert deposit_balance(deposit) == 162_000


def test_the_cap_follows_the_highest_charge_of_the_next_92_days(contract):
    contract.generators.create(name="2号機", rated_kw=500, connected_on=day("2025-10-01"))
    # The 92 days from 1 July end on 30 September.
    assert [cap_of(contract, day(on)).amount for on in ("2025-07-01", "2025-07-02")] == [3 * 54_000, 3 * 81_000]


def test_only_a_running_ancillary_charge_can_be_secured():
    for contract in (make_contract(), make_ancillary(terminated_on=day("2025-07-01"))):
        with pytest.raises(Refused, match="no charge that a deposit can secure"):
            cap_of(contract, day("2025-07-01"))


@pytest.mark.parametrize("ground", ["new-connection", "added-capacity"])
@pytest.mark.parametrize(("allowed", "refused"), [("2024-12-30", "2024-12-29"), ("2026-04-02", "2026-04-03")])
def test_a_connection_is_a_ground_from_92_days_before_to_366_days_after(contract, clerk, ground, allowed, refused):
    usual = {"contract": contract, "ground": ground, "amount": 1, "by": clerk}
    with pytest.raises(Refused, match="No generator"):
        receive_deposit(on=day(refused), **usual)
    assert deposit_balance(receive_deposit(on=day(allowed), **usual)) == 1


def test_arrears_are_a_ground_once_paid_and_paying_on_the_due_date_is_none(contract, clerk):
    usual = {"contract": contract, "ground": "arrears", "amount": 162_000, "on": day("2025-09-01"), "by": clerk}
    pay(contract.party, issue_invoice(contract, "2025-05", 1000).due_on, 1000)
    with pytest.raises(Refused, match="no arrears"):
        receive_deposit(**usual)
    issue_invoice(contract, "2025-06", 1000)
    pay(contract.party, "2025-08-01", 1000)
    assert deposit_balance(receive_deposit(**usual)) == 162_000


def test_termination_brings_a_reminder_until_the_last_yen_is_returned(contract, deposit):
    contract.terminated_on = day("2025-10-01")
    contract.save()
    today = day("2025-10-01")
    assert not due_for_refund(day("2025-08-01")).exists()
    with pytest.raises(Refused, match="at most 100,000 yen"):
        allow_request("deposit-refund", deposit, 100_001, today)
    allow_request("deposit-refund", deposit, 99_999, today)
    assert list(due_for_refund(today)) == [deposit]
    allow_request("deposit-refund", deposit, 1, today)
    assert not due_for_refund(today).exists()


def test_one_yen_overdue_is_a_ground(contract, clerk):
    issue_invoice(contract, "2025-06", 1000)
    pay(contract.party, "2025-07-31", 999)
    deposit = receive_deposit(contract=contract, ground="arrears", amount=1000, on=day("2025-08-01"), by=clerk)
    assert deposit_balance(deposit) == 1000


def test_the_journal_tells_a_receipt_from_a_return(deposit):
    allow_request("deposit-refund", deposit, 100_000, "2025-10-01")
    assert [voucher.memo.split()[0] for voucher in Voucher.objects.order_by("number")] == ["保証金受入", "保証金返還"]
