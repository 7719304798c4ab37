"""A reading period from 20 September to 19 October 2019. Consumption tax went from 8% to 10% on 1 October."""

import pytest

from billing.models import Posting
from contracts.models import ReadingDay
from tests.factories import approve_all, day, make_ancillary, run_month_end

pytestmark = pytest.mark.django_db


@pytest.fixture
def contract():
    contract = make_ancillary(starts_on="2019-09-20")
    for read_on in ("2019-09-20", "2019-10-20", "2019-11-20"):
        ReadingDay.objects.create(contract=contract, read_on=day(read_on))
    return contract


def issue_october(contract, *, starts_on, on):
    contract.starts_on = day(starts_on)
    contract.save()
    run_month_end("2019-10")
    (document,) = approve_all(on)
    return document


def test_the_rate_is_that_of_the_periods_first_day(contract):
    invoice = issue_october(contract, starts_on="2019-09-20", on="2019-10-21")
    # 54,000 × 8 ÷ 108
    assert (invoice.total, invoice.tax_rate, invoice.tax) == (54_000, 8, 4_000)


def test_a_correction_across_the_change_takes_out_the_old_rate_and_books_the_new(contract):
    # 54,000 × 19 ÷ 30 = 34,200, and 34,200 × 10 ÷ 110 = 3,109.09
    issue_october(contract, starts_on="2019-10-01", on="2019-10-21")
    correction = issue_october(contract, starts_on="2019-09-20", on="2019-10-25")
    assert (correction.total, correction.tax) == (54_000 - 34_200, 4_000 - 3_109)
    postings = Posting.objects.filter(voucher__document=correction).order_by("pk")
    assert list(postings.values_list("debit", "credit", "amount", "tax", "tax_rate")) == [
        ("sales", "receivable", 34_200, 3_109, "10"),
        ("receivable", "sales", 54_000, 4_000, "8"),
    ]
