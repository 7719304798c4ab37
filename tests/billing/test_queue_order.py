"""Which money pays which obligation."""

import pytest

from billing.models import Credit
from tests.factories import day, issue_invoice, make_ancillary, pay, standing

pytestmark = pytest.mark.django_db


def test_earmarked_money_is_applied_before_other_money_of_its_day():
    older = issue_invoice(make_ancillary("A1"), "2025-05", 1000)
    newer = issue_invoice(make_ancillary("A2"), "2025-07", 1000)
    # Both wait for 1 June. If the free money went first it would pay A1, and leave the earmarked money with no use.
    pay(older.party, "2025-05-20", 1000)
    pay(older.party, "2025-05-21", 1000, contract=older.contract)
    assert (standing(older).outstanding, standing(newer).outstanding, Credit.objects.count()) == (0, 0, 0)


def test_invoices_of_one_day_go_by_due_date_and_then_contract_code():
    third, second = (issue_invoice(make_ancillary(code), "2025-06", 1000) for code in ("A2", "A1"))
    first = issue_invoice(make_ancillary("A3"), "2025-06", 1000, due_on=day("2025-07-15"))
    pay(first.party, "2025-07-10", 1999)
    assert [(standing(each).paid, standing(each).settled_on) for each in (first, second, third)] == [
        (1000, day("2025-07-10")),
        (999, None),
        (0, None),
    ]


def test_one_yen_is_owed_and_paid_like_any_other_sum():
    invoice = issue_invoice(make_ancillary(), "2025-06", 1)
    pay(invoice.party, "2025-07-10", 1)
    assert (standing(invoice).paid, standing(invoice).tax) == (1, 0)


def test_an_invoice_is_settled_on_the_day_of_its_last_part():
    invoice = issue_invoice(make_ancillary(), "2025-06", 900)
    for paid_on in ("2025-07-30", "2025-07-10", "2025-07-20"):
        pay(invoice.party, paid_on, 300)
    assert standing(invoice).settled_on == day("2025-07-30")
