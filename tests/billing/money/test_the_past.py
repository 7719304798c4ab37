"""Ageing, statements and receivables equal the control accounts on every day, and a close fixes them."""

from datetime import date

import pytest
from django.db import transaction

from backoffice.roles import system_user
from billing.accounting.posting import Entry, post, posting
from billing.closing.month_close import open_items, reopen_month
from billing.closing.verification import verify
from billing.invoicing.cancellation import draft_cancellation
from billing.models import Payment, Voucher
from billing.settlement.accrual import accrue_interest
from billing.settlement.allocations import Occasion, resettle
from tests.billing.money.steps import balance, bill, close, set_kw
from tests.factories import accrue, allow_request, approve_all, command, day, exported, pay, standing


@pytest.fixture
def seen(as_user, clerk, p1):
    """The ageing's total, the statement's balance, the export and the control accounts."""

    def figures(on):
        client = as_user(clerk)
        (_direction, _is_interest, rows), *_rest = client.get(f"/parties/{p1.pk}/statement/?as_of={on}").context[
            "sides"
        ]
        return [
            client.get(f"/balances/ageing/?as_of={on}").context["owed"] + balance("advance_received", on),
            rows[-1].balance,
            int(exported("receivables", "--as-of", on)[0]["balance"]),
            balance("receivable", on) + balance("advance_received", on),
        ]

    return figures


def test_ageing_at_a_months_end_includes_that_months_invoice(april, seen, as_user, clerk):
    assert seen("2025-04-30") == [54_000] * 4
    assert as_user(clerk).get("/balances/ageing/?as_of=2025-04-30&view=counted").context["owed"] == 0


def test_a_closed_day_stays_through_a_decrease_a_reversal_and_a_cancellation(april, k1, seen, clerk, as_user):
    payment = pay(k1.party, "2025-06-02", 20_000)
    close("2025-06")
    for change in (
        lambda: (set_kw(k1, 600), bill("2025-04", "2025-07-10")),
        lambda: allow_request("reversal", payment, 1, "2025-07-11"),
        lambda: (draft_cancellation(original=april, reason="誤請求", by=clerk), approve_all("2025-07-12")),
    ):
        change()
        assert seen("2025-06-30") == [34_000] * 4
        ages = as_user(clerk).get("/balances/ageing/?as_of=2025-06-30").context["ages"]
        assert [total for _label, total in ages] == [0, 34_000, 0, 0, 0]
    assert seen("2025-07-31") == [0] * 4


def test_interest_accrued_to_a_mistyped_year_leaves_no_trace(april):
    assert "has not come yet" in command("accrue_interest", "--as-of", "2052-06-30")
    vouchers = Voucher.objects.count()
    command("accrue_interest")
    assert (Voucher.objects.count(), Voucher.objects.filter(booked_on__year=2052).exists()) == (vouchers, False)


def test_interest_that_format_1_accrued_to_a_mistyped_year_is_taken_back_in_that_year(april):
    resettle([april.party_id], Occasion(system_user(), accrue_through=day("2052-06-30")))
    accrue_interest(as_of=day("2025-07-02"), today=day("2025-07-02"), by=system_user())
    # 30 days: 49,091 × 10% × 30 ÷ 365.
    assert (balance("interest_income", "2025-07-02"), balance("interest_income"), standing(april).accrued) == (
        -403,
        -403,
        403,
    )


@pytest.mark.parametrize("typed", [{"paid_on": "2015-05-30"}, {"paid_on": "2024-05-30"}, {"amount": "999,999,999,999"}])
def test_a_slip_is_questioned(april, as_user, clerk, typed):
    data = {"party": "P1", "direction": "in", "paid_on": "2025-05-30", "amount": "54000", "token": "a" * 32} | typed
    assert " right?" in as_user(clerk).post("/payments/new/", data).text and not Payment.objects.exists()
    as_user(clerk).post("/payments/new/", data | {"is_checked": "on"})
    assert Payment.objects.count() == 1


@pytest.mark.parametrize("typed", [{"paid_on": "2015-04-01"}, {"amount": "999,999,999,999"}])
def test_a_slip_is_questioned_before_the_first_invoice(k1, as_user, clerk, typed):
    data = {"party": "P1", "direction": "in", "paid_on": "2025-05-30", "amount": "54000", "token": "a" * 32} | typed
    assert " right?" in as_user(clerk).post("/payments/new/", data).text and not Payment.objects.exists()


def test_revenue_that_was_pushed_out_of_a_reopened_month_is_listed_and_moved_back(k1, manager, as_user, seen):
    close("2025-05")
    bill("2025-05")
    reopen_month(month=day("2025-05"), reason="早すぎた締め", by=manager)
    set_kw(k1, 500)
    bill("2025-05", "2025-06-03")
    # The correction is not booked before the invoice.
    assert (balance("receivable", "2025-05-31"), balance("receivable", "2025-06-01")) == (0, 27_000)
    assert {item.key: item.number for item in open_items(day("2025-05"))}["late"] == 2
    for _click in range(2):
        as_user(manager).post("/closes/late/")
    assert seen("2025-05-31") == seen("2025-06-01") == [27_000] * 4
    assert {item.key: item.number for item in open_items(day("2025-05"))}["late"] == 0


def test_verify_finds_a_closed_figure_that_moves_and_money_under_the_wrong_party(april, p2, clerk):
    close("2025-05")
    with transaction.atomic():
        entries = [
            Entry(
                "advance",
                date(2025, 5, 5),
                party_id,
                "",
                [posting("in", "receivable", "clearing", yen)],
                booked_on=date(2025, 5, 5),
            )
            for party_id, yen in ((april.party_id, -100), (p2.pk, 100))
        ]
        post(entries, by=clerk)
        findings = " ".join(verify())
        assert "have changed since it was closed" in findings and "receivable: the journal has 100 yen" in findings
        transaction.set_rollback(True)


def test_accruing_never_books_beyond_today(april):
    accrue("2025-07-02")
    accrue_interest(as_of=day("2052-06-30"), today=day("2025-07-02"), by=system_user())
    assert balance("interest_income") == -403
