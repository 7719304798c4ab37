"""Which money pays which obligation."""

import pytest

from billing.models import Credit
from tests.factories import issue_invoice, make_ancillary, pay, standing

pytestmark = pytest.mark.django_db


def test_earmarked_money_is_applied_before_other_money_of_its_day():
    older = issue_invoice(make_ancillary("A1"), "2025-05", 1000)
    newer = issue_invoice(make_ancillary("A2"), "2025-07", 1000)
    # Both wait for 1 June. If the free money went first it would pay A1, and leave the earmarked money with no use.
    pay(older.party, "2025-05-20", 1000)
    pay(older.party, "2025-05-21", 1000, contract=older.contract)
    assert (standing(older).outstanding, standing(newer).outstanding, Credit.objects.count()) == (0, 0, 0)
