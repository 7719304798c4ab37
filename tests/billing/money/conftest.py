"""K1 is P1's ancillary contract: 1,000 kW at high voltage from 2025-04-01, so 54,000 yen a month with 4,909 of tax."""

import pytest

from billing.banking.reconciliation import reconcile
from billing.closing.verification import verify
from tests.billing.money.steps import BANK_DETAILS, bill
from tests.factories import day, make_ancillary, make_company, make_party


@pytest.fixture(autouse=True)
def _books_agree_afterwards(db):
    make_company(requester_code="1234567890")
    yield
    assert verify() == []
    assert [reconcile(day(f"2025-{month:02}-{on}")).unexplained for month in range(4, 13) for on in ("02", "30")] == [
        0
    ] * 18


@pytest.fixture
def p1():
    return make_party("P1", kana="ピーワン（カ", **BANK_DETAILS)


@pytest.fixture
def p2():
    return make_party("P2", kana="ピーツー（カ")


@pytest.fixture
def k1(p1):
    return make_ancillary("K1", party=p1)


@pytest.fixture
def april(k1):
    """It arises on 2025-05-01, and is due on 2025-06-02."""
    return bill("2025-04")[0]
