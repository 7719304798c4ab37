"""Interest and decreases on plain values. The debt is 1,100,000 yen with 100,000 of tax, due on 31 July 2025."""

from decimal import Decimal

import pytest

from billing.settlement.interest import interest_on, late_parts
from billing.settlement.party_queue import Ledger, Note
from billing.settlement.replay import Debt, Money, Part, decrease
from tests.factories import day


def debt(total=1_100_000, tax=100_000, rate="10"):
    return Debt(
        id=1,
        rank=(),
        contract_id=1,
        obligation_on=day("2025-07-01"),
        due_on=day("2025-07-31"),
        total=total,
        tax=tax,
        interest_rate=Decimal(rate),
    )


def paid(on, amount):
    return Part(debt_id=1, payment_id=1, on=day(on), amount=amount)


def test_a_rate_with_decimals():
    # 1,000,000 × 14.6% × 10 ÷ 365
    assert interest_on(debt(rate="14.6"), [], day("2025-08-10")) == 4_000


def test_only_late_parts_count_and_a_later_payment_is_still_unpaid():
    parts = [
        paid("2025-07-20", 100_000),
        paid("2025-07-31", 120_000),
        paid("2025-08-01", 110_000),
        paid("2025-08-01", 110_000),
        paid("2025-08-10", 330_000),
        paid("2025-08-11", 330_000),
    ]
    assert [(part.amount, part.days, part.is_paid) for part in late_parts(debt(), parts, day("2025-08-10"))] == [
        (220_000, 1, True),
        (330_000, 10, True),
        (330_000, 10, False),
    ]
    # (220,000 + 3,300,000 + 3,300,000) × 10 ÷ 11 × 10% ÷ 365 = 1,698.63
    assert interest_on(debt(), parts, day("2025-08-10")) == 1_698


def test_a_debt_lowered_to_nothing_bears_none():
    assert interest_on(debt(total=0, tax=0), [], day("2025-08-10")) == 0


@pytest.mark.parametrize(
    ("by", "left"),
    [
        ((110, 10), [(1100, 100), (550, 50), (110, 10)]),
        ((220, 20), [(1100, 100), (550, 50), (0, 0)]),
        ((330, 30), [(1100, 100), (440, 40), (0, 0)]),
        ((880, 80), [(990, 90), (0, 0), (0, 0)]),
        ((1870, 170), [(0, 0), (0, 0), (0, 0)]),
    ],
)
def test_a_decrease_and_its_tax_come_off_the_latest_increases_first(by, left):
    chain = [debt(1100, 100), debt(550, 50), debt(220, 20)]
    decrease(chain, *by)
    assert [(each.total, each.tax) for each in chain] == left


def test_a_decrease_of_an_untaxed_debt_leaves_it_untaxed():
    chain = [debt(1000, 0)]
    decrease(chain, 400, 0)
    assert (chain[0].total, chain[0].tax) == (600, 0)


@pytest.mark.parametrize(("paid_on", "excess"), [("2025-08-30", 0), ("2025-08-20", 2_740), ("2025-08-10", 5_219)])
def test_an_earlier_payment_takes_back_no_more_interest_than_was_billed(paid_on, excess):
    # 30 days come to 8,219, of which 3,000 was waived. 20 days come to 5,479, and 10 days to 2,739.
    note = Note(id=2, latest_id=2, total=5_219, through=day("2025-08-30"), waived=3_000)
    payment = Money(paid_on=day(paid_on), reference="R1", id=1, amount=1_100_000)
    assert Ledger(debts={1: debt()}, moneys=[payment], notes={1: [note]}).overbilled(1) == excess
