"""The limits on a deposit. The contract's charge is 1,000 kW × 54 yen, so the cap is 162,000 yen."""

import pytest

from backoffice.errors import Refused
from billing.settlement.deposits import deposit_balance, offset_deposit, receive_deposit
from tests.factories import day, issue_invoice, make_ancillary, standing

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
