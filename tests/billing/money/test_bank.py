"""Each movement is booked once, on the bank's day, in whichever order its record and its line arrive."""

from datetime import UTC, datetime

import pytest
import time_machine
from django.core.management import CommandError

from backoffice.errors import Refused
from billing.banking.bank_lines import ignore_line, link_records, mark_returned, undo_line
from billing.banking.payment_files import approve_file, confirm_file, propose_file
from billing.banking.reconciliation import reconcile
from billing.closing.month_close import open_items
from billing.closing.verification import verify
from billing.models import BankLine, Payment, PaymentFile, Posting
from billing.settlement.deposits import deposit_balance, receive_deposit
from billing.settlement.signals import money_recorded
from tests.billing.money.steps import P1, P2, balance, bill, close, load, sell
from tests.factories import accrue, allow_request, command, day, make_ancillary, pay, standing

either_order = pytest.mark.parametrize("order", [1, -1], ids=["record first", "line first"])


def play(order, *steps):
    for step in steps[::order]:
        step()


def items(on):
    return [(item.kind, item.amount) for item in reconcile(day(on)).items]


def take_deposit(k1, clerk, on="2025-05-20"):
    return receive_deposit(contract=k1, ground="new-connection", amount=162_000, on=day(on), by=clerk)


@either_order
def test_a_deposit_on_the_statement_pays_no_invoice(order, k1, april, clerk):
    play(order, lambda: take_deposit(k1, clerk), lambda: load(("2025-05-20", 162_000, P1)))
    assert (balance("bank"), standing(april).outstanding, BankLine.objects.get().status) == (162_000, 54_000, "posted")


@either_order
def test_a_refund_from_a_seller_is_not_a_receipt(order, p1):
    sell(p1)
    bill("2025-04")
    paid = pay(p1, "2025-05-30", 974_880, direction="out")
    sell(p1, 50)
    bill("2025-04", "2025-06-10")
    play(order, lambda: allow_request("refund", paid, 487_440, "2025-06-12"), lambda: load(("2025-06-20", 487_440, P1)))
    assert [balance("bank", on) for on in ("2025-06-19", "2025-06-20", None)] == [-974_880, -487_440, -487_440]
    assert (balance("suspense"), balance("advance_received"), balance("advance_paid")) == (0, 0, 0)


@either_order
@pytest.mark.parametrize("amounts", [(54_000,), (30_000, 24_000)])
def test_payments_that_add_up_to_the_line(order, amounts, april, p1):
    play(order, lambda: [pay(p1, "2025-05-30", amount) for amount in amounts], lambda: load(("2025-05-30", 54_000, P1)))
    assert (balance("bank"), standing(april).outstanding, items("2025-05-30")) == (54_000, 0, [("opening", 5_000_000)])


@either_order
def test_one_transfer_for_several_parties(order, p1, p2):
    play(
        order, lambda: [pay(party, "2025-05-30", 7000) for party in (p1, p2)], lambda: load(("2025-05-30", 14_000, P1))
    )
    assert (balance("bank"), BankLine.objects.get().links.count()) == (14_000, 2)


@either_order
def test_a_line_that_might_be_recorded_waits_unbooked_and_moves_the_record_to_its_day(order, april, p1, as_user, clerk):
    play(order, lambda: pay(p1, "2025-06-05", 54_000, reference="R"), lambda: load(("2025-06-02", 54_000, P1)))
    line = BankLine.objects.get()
    assert (line.status, balance("bank"), balance("suspense")) == ("waiting", 54_000, 0)
    (suggested,) = as_user(clerk).get(line.get_absolute_url()).context["likely"]
    for _click in range(2):
        as_user(clerk).post(line.get_absolute_url(), {"link-records": "", "record": suggested.key})
    accrue("2025-07-01")
    assert (balance("bank", "2025-06-02"), balance("bank"), standing(april).accrued) == (54_000, 54_000, 0)
    undo_line(line_id=line.pk, reason="別の入金", today=day("2025-07"), by=clerk)
    assert (standing(april).settled_on, balance("suspense")) == (day("2025-06-05"), -54_000)


def test_a_second_payment_of_the_same_amount_gives_the_first_back_when_its_own_line_comes(p1):
    load(("2025-05-20", 54_000, P1))
    pay(p1, "2025-05-30", 54_000)
    load(("2025-05-30", 54_000, P1), opening=5_054_000)
    assert (balance("bank", "2025-05-20"), balance("bank"), items("2025-05-30")) == (
        54_000,
        108_000,
        [("opening", 5_000_000)],
    )


def test_an_unknown_credit_waits_in_suspense_and_is_booked_out_of_it(april, as_user, clerk):
    line = load(("2025-05-30", 30_000, "ﾀﾞﾚｶ"))
    assert (balance("bank"), balance("suspense")) == (30_000, -30_000)
    close("2025-05")
    as_user(clerk).post(line.get_absolute_url(), {"party": "P1"})
    assert (balance("suspense", "2025-05-31"), balance("suspense"), standing(april).paid) == (-30_000, 0, 30_000)
    assert Posting.objects.filter(debit="bank").count() == 1 and not Posting.objects.filter(credit="bank").exists()


def test_what_is_not_billings_leaves_suspense_and_is_listed(clerk):
    ignore_line(line_id=load(("2025-05-30", -440, "ﾃｽｳﾘﾖｳ"), ("2025-05-30", 12, "ﾘｿｸ")).pk, reason="預金利息", by=clerk)
    found = reconcile(day("2025-05-31"))
    assert (found.journal, found.bank, found.to_act_on) == (0, 4_999_572, 0)
    assert sum(item.amount for item in found.items if item.kind == "not-billings") == -428


@pytest.mark.parametrize("name", [P1, "ﾀﾞﾚｶ"])
def test_a_cancellation_is_booked_on_its_own_day_and_never_counted(name, april):
    load(("2025-07-31", 54_000, name), ("2025-08-04", -54_000, "", {"category": 19, "value": "2025-07-31"}))
    accrue("2025-08-04")
    assert [balance("bank", on) for on in ("2025-07-31", "2025-08-03", "2025-08-04")] == [54_000, 54_000, 0]
    # 63 days from 3 June: 49,091 × 10% × 63 ÷ 365.
    assert (standing(april).outstanding, standing(april).accrued, balance("suspense")) == (54_000, 847, 0)


def test_a_cancelled_deposit_is_no_longer_held(k1, clerk):
    deposit = take_deposit(k1, clerk)
    load(("2025-05-20", 162_000, P1), ("2025-05-22", -162_000, "", {"category": 19, "value": "2025-05-20"}))
    assert (deposit_balance(deposit), balance("bank", "2025-05-21"), balance("bank")) == (0, 162_000, 0)


def test_a_transfer_counts_on_its_value_date_and_is_booked_on_the_banks_day(april):
    load(("2025-06-03", 54_000, P1, {"value": "2025-06-02"}))
    accrue("2025-07-01")
    assert (balance("bank", "2025-06-02"), balance("bank", "2025-06-03"), standing(april).accrued) == (0, 54_000, 0)


def test_a_remembered_payer_that_is_another_partys_own_name_waits(p1, p2, as_user, clerk):
    line = load(("2025-05-20", 5000, P1))
    as_user(clerk).post(line.get_absolute_url(), {"undo": "", "reason": "P2 の分"})
    as_user(clerk).post(line.get_absolute_url(), {"party": "P2", "remember": "on"})
    later = load(("2025-06-20", 7000, P1), opening=5_005_000)
    assert (later.status, later.doubt, balance("suspense")) == ("waiting", "several-parties", -7000)


def test_a_line_is_split_among_parties_and_invoices_once_and_can_be_undone(k1, p2, as_user, clerk):
    make_ancillary("K2", party=p2)
    (april, other), (may, _other_may) = bill("2025-04"), bill("2025-05")
    line = load(("2025-06-02", 120_000, "ｸﾞﾙ-ﾌﾟ"))
    data = {"form-TOTAL_FORMS": 3, "form-INITIAL_FORMS": 0, "rest": 120_000}
    data |= {
        "form-0-document": may.number,
        "form-0-amount": "５４，０００",
        "form-1-party": "P2",
        "form-1-amount": 54_000,
    }
    assert "1 yen too much" in as_user(clerk).post(f"/bank/{line.pk}/split/", data | {"form-1-amount": 66_001}).text
    for _click in range(2):
        as_user(clerk).post(f"/bank/{line.pk}/split/", data)
    assert [standing(document).paid for document in (april, may, other)] == [0, 54_000, 54_000]
    assert (balance("suspense"), balance("bank")) == (-12_000, 120_000)
    undo_line(line_id=line.pk, reason="やり直し", today=day("2025-07"), by=clerk)
    assert (balance("suspense"), balance("bank"), standing(may).paid) == (-120_000, 120_000, 0)


def test_two_transfers_for_one_record(p1, clerk):
    payment = pay(p1, "2025-05-30", 100_000)
    load(("2025-05-30", 60_000, P1), ("2025-05-30", 40_000, P1))
    for line in BankLine.objects.filter(status="waiting"):
        link_records(line_id=line.pk, keys=[f"payment:{payment.pk}"], by=clerk)
    assert (balance("bank"), items("2025-05-30")) == (100_000, [("opening", 5_000_000)])


def test_reversing_a_posted_payment_leaves_its_money_in_suspense(p1):
    allow_request("reversal", load(("2025-05-30", 5000, P1)).payment, 1, "2025-06-10")
    assert (balance("bank"), balance("suspense"), BankLine.objects.get().status) == (5000, -5000, "waiting")


class TestPaymentFiles:
    @pytest.fixture
    def file(self, p1, clerk):
        sell(p1)
        self.purchase = bill("2025-04")[0]
        with time_machine.travel(datetime(2025, 5, 28, tzinfo=UTC)):
            yield propose_file(due_by=day("2025-06-02"), pay_on=day("2025-05-30"), by=clerk)[0]

    @pytest.mark.parametrize("is_confirmed", [True, False])
    def test_its_debit_confirms_it(self, file, manager, is_confirmed):
        approve_file(file_id=file.pk, by=manager)
        if is_confirmed:
            confirm_file(file_id=file.pk, paid_on=day("2025-05-30"), by=manager)
        line = load(("2025-05-30", -974_880, "ｿｳｺﾞｳﾌﾘｺﾐ"))
        assert (line.status, balance("bank"), PaymentFile.objects.get().status) == ("posted", -974_880, "confirmed")

    def test_a_credit_that_equals_it_waits_and_can_be_marked_returned(self, file, manager):
        approve_file(file_id=file.pk, by=manager)
        line = load(("2025-05-30", -974_880, ""), ("2025-06-03", 974_880, P1))
        assert (line.doubt, balance("suspense")) == ("returned", -974_880)
        mark_returned(line_id=line.pk, payment_id=Payment.objects.get().pk, by=manager)
        assert (balance("bank", "2025-06-02"), balance("bank"), balance("suspense")) == (-974_880, 0, 0)
        assert standing(self.purchase).outstanding == 974_880
        undo_line(line_id=line.pk, reason="別の入金", today=day("2025-07"), by=manager)
        assert (standing(self.purchase).settled_on, balance("bank"), balance("suspense")) == (
            day("2025-05-30"),
            0,
            -974_880,
        )

    def test_once_downloaded_it_asks_whether_the_bank_has_it(self, file, p1, as_user, manager):
        approve_file(file_id=file.pk, by=manager)
        url, client = file.get_absolute_url(), as_user(manager)
        client.get(f"{url}download/")
        sell(p1, 50)
        bill("2025-04", "2025-05-28")
        assert "Does the bank have it?" in (page := client.get(url).text) and "make another" not in page
        for answer, status in (("", "approved"), ("yes", "approved"), ("no", "cancelled")):
            client.post(url, {"cancel": "", "reason": "減額", "bank_has_it": answer})
            assert PaymentFile.objects.get().status == status

    def test_it_is_not_approved_after_its_transfer_date(self, file, manager):
        with time_machine.travel(datetime(2025, 5, 31, tzinfo=UTC)), pytest.raises(Refused, match="has passed"):
            approve_file(file_id=file.pk, by=manager)


def test_the_reconciliation_lists_what_differs_and_joins_the_checklist(p1, p2, as_user, auditor):
    close("2025-04")
    load(("2025-04-30", 700, P1), ("2025-05-10", 9000, P2))
    pay(p1, "2025-05-15", 3000)
    load(("2025-05-25", -440, "ﾃｽｳﾘﾖｳ"), opening=5_009_750, last="2025-05-31")
    assert items("2025-04-30") == [("opening", 5_000_000), ("late", 700)]
    assert items("2025-05-31") == [
        ("opening", 5_000_000),
        ("not-billings", -440),
        ("unconfirmed", -3000),
        ("missing", 50),
    ]
    assert {item.key: item.number for item in open_items(day("2025-05"))}["bank"] == 2
    assert all(figure in as_user(auditor).get("/bank/reconciliation/").text for figure in ("12,700", "5,009,310"))
    with pytest.raises(CommandError, match="to deal with: 2"):
        command("reconcile")


def test_verify_would_have_caught_a_transfer_booked_twice(k1, clerk, monkeypatch):
    line = load(("2025-05-20", 162_000, P1))
    monkeypatch.setattr(money_recorded, "send", lambda *_sender, **_details: None)
    take_deposit(k1, clerk)
    assert "seems to be booked twice" in verify()[0]
    undo_line(line_id=line.pk, reason="保証金", today=day("2025-06"), by=clerk)
