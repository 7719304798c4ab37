"""The bank, the ageing and input tax in the first release's books. format_1_story.py says what they hold."""

from collections import Counter
from unittest.mock import patch

import pytest

from billing.accounting.late_bookings import move_back
from billing.accounting.receivables import ageing_entries, booked_ageing, party_balances
from billing.banking.auto_matching import match_waiting
from billing.banking.bank_lines import ignore_line, split_line, undo_line
from billing.banking.placing import Share
from billing.banking.reconciliation import reconcile
from billing.closing.month_close import reopen_month
from billing.closing.verification import verify
from billing.invoicing.approval import approve
from billing.invoicing.cancellation import draft_cancellation
from billing.models import AgeingEntry, BankLine, Document, Posting, Voucher
from billing.settlement.signals import money_recorded
from contracts.models import Party
from tests.billing.money.steps import balance, load
from tests.factories import day, pay

pytestmark = pytest.mark.usefixtures("released_books")
TODAY = day("2025-09-10")


def waiting():
    return [item.amount for item in reconcile(TODAY).items if item.kind == "waiting"]


def assert_ageing_equals_the_control_accounts():
    for on in set(Voucher.objects.values_list("booked_on", flat=True)):
        for direction in ("in", "out"):
            rows = booked_ageing(ageing_entries(on).filter(direction=direction), on)
            for name, key in (("owed", "receivable"), ("interest", "interest_receivable")):
                assert Counter({row["party"]: row[name] for row in rows}) == party_balances(direction, [key], on)
        assert reconcile(on).unexplained == 0


def test_the_ageing_of_every_past_day_equals_the_control_accounts():
    assert_ageing_equals_the_control_accounts()


def test_no_invoice_is_below_zero_at_a_closed_months_end():
    for on in ("2025-04-30", "2025-05-31", "2025-06-30", "2025-07-31"):
        owed = Counter()
        for document_id, amount in AgeingEntry.objects.filter(booked_on__lte=on).values_list("document", "amount"):
            owed[document_id] += amount
        assert -owed == Counter()


def test_a_line_that_was_waiting_is_a_reconciling_item_until_it_is_placed(clerk):
    line, party = BankLine.objects.get(amount=20_000), Party.objects.get(code="0100")
    bank = balance("bank")
    match_waiting(today=TODAY, by=clerk)
    assert (20_000 in waiting(), balance("bank"), balance("suspense")) == (True, bank, 0)
    split_line(line_id=line.pk, shares=[Share(party, 15_000)], by=clerk)
    assert (5000 in waiting(), balance("bank"), balance("suspense")) == (True, bank + 15_000, 0)
    split_line(line_id=line.pk, shares=[Share(party, 5000)], by=clerk)
    assert ({20_000, 5000} & set(waiting()), balance("bank")) == (set(), bank + 20_000)
    undo_line(line_id=line.pk, reason="別の入金", today=TODAY, by=clerk)
    assert (balance("bank"), balance("suspense"), verify()) == (bank + 20_000, -20_000, [])


def test_a_line_of_a_closed_month_is_placed_on_the_first_open_day_or_passed_over(clerk):
    july, bank = balance("bank", "2025-07-31"), balance("bank", "2025-08-01")
    party = Party.objects.get(code="0100")
    split_line(line_id=BankLine.objects.get(amount=32).pk, shares=[Share(party, 32)], by=clerk)
    ignore_line(line_id=BankLine.objects.get(amount=70, payer_name="ｱﾙﾌｱ").pk, reason="他部署", by=clerk)
    assert (balance("bank", "2025-07-31"), balance("bank", "2025-08-01"), verify()) == (july, bank + 32, [])


@pytest.mark.parametrize(("amount", "change"), [(20_000, 0), (400_000, -400_000)], ids=["waiting", "posted"])
def test_the_bank_cancels_a_transfer_from_before_the_upgrade(amount, change):
    original, bank = BankLine.objects.get(amount=amount), balance("bank")
    line = load(("2025-09-09", -amount, "", {"category": 19, "value": str(original.value_on)}))
    assert (line.cancels, balance("bank") - bank, balance("suspense"), verify()) == (original, change, 0, [])


def test_old_late_vouchers_move_back(manager):
    for month in ("2025-07", "2025-06", "2025-05"):
        reopen_month(month=day(month), reason="記帳漏れ", by=manager)
    assert move_back(by=manager) and not move_back(by=manager)
    assert_ageing_equals_the_control_accounts()
    assert verify() == []


def test_an_old_purchase_at_the_80_percent_share_is_taken_back_as_it_was_booked(clerk, manager):
    """The release booked all 615 yen as input tax, and took 62 back with a decrease."""
    purchase = Document.objects.get(kind="invoice", contract__code="P5", month=day("2025-04"))
    Party.objects.filter(code="0050").update(registration_number="T7123456789012")
    tax, purchases = balance("tax_paid"), balance("purchases")
    draft = draft_cancellation(original=purchase, reason="誤り", by=clerk)
    (cancelled,) = approve(draft_ids=[draft.pk], by=manager, on=TODAY).issued
    taken_back = Posting.objects.filter(voucher__document=cancelled).values_list("amount", "tax", "deductible")
    assert list(taken_back) == [(6_093, 553, 80)]
    assert (tax - balance("tax_paid"), purchases - balance("purchases"), verify()) == (553, 5_540, [])


def test_a_debit_that_the_release_passed_over_is_compared_once(clerk):
    debit = BankLine.objects.get(amount=880)
    assert debit.predates_suspense
    # Recorded as the release would have, with no look at the bank's lines.
    with patch.object(money_recorded, "send"):
        payment = pay(Party.objects.get(code="0050"), debit.value_on, 880, direction="out")
    match_waiting(today=TODAY, by=clerk)
    debit.refresh_from_db()
    assert (debit.status, debit.payment, debit.predates_suspense, verify()) == ("posted", payment, False, [])
