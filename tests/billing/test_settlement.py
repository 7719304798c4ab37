from datetime import timedelta

import pytest
from django.core.management import CommandError

from backoffice.errors import Refused
from billing.closing.verification import verify
from billing.invoicing.cancellation import draft_cancellation
from billing.models import Credit, Draft, Payment
from billing.settlement.accrual import draft_interest_note, quote_interest
from billing.settlement.balances import statement_of
from billing.settlement.deposits import deposit_balance, due_for_refund, offset_deposit, receive_deposit, top_up_deposit
from tests.factories import (
    account_balances,
    accrue,
    allow_request,
    approve_all,
    command,
    day,
    exported,
    issue_invoice,
    make_ancillary,
    make_company,
    make_contract,
    make_file,
    make_user,
    pay,
    pdf_text,
    standing,
)

pytestmark = pytest.mark.django_db


@pytest.fixture
def contract():
    return make_ancillary(starts_on="2024-01-01")


@pytest.fixture
def invoice(contract):
    """1,100,000 yen with 100,000 of tax, due on 31 July 2025."""
    return issue_invoice(contract, "2025-06", 1_100_000)


@pytest.fixture(autouse=True)
def _books_agree_afterwards():
    yield
    assert verify() == []


def test_oldest_first_and_what_is_left_waits(contract):
    june, may = (issue_invoice(contract, month, 1000) for month in ("2025-06", "2025-05"))
    pay(contract.party, "2025-07-05", 1500)
    assert (standing(may).outstanding, standing(june).outstanding) == (0, 500)
    pay(contract.party, "2025-07-06", 800)
    july = issue_invoice(contract, "2025-07", 1000)
    assert list(standing(july).allocations.values_list("on", "amount")) == [(day("2025-08-01"), 300)]
    assert account_balances() == {"bank": 2300, "receivable": 700, "sales": -2730, "tax_collected": -270}


def test_an_earmark_stays_within_its_contract_and_directions_are_not_netted(contract, invoice):
    other = issue_invoice(make_ancillary("A2"), "2025-07", 1000)
    purchase = issue_invoice(make_contract("P1", "surplus-purchase"), "2025-05", 700)
    pay(contract.party, "2025-08-05", 1200, contract=other.contract)
    assert [standing(document).paid for document in (invoice, other, purchase)] == [0, 1000, 0]
    assert Credit.objects.get().amount == 200


def test_each_part_counts_for_its_own_days_and_paying_keeps_the_interest(invoice):
    make_company()
    pay(invoice.party, "2025-08-10", 550_000)
    accrue("2025-08-20")
    assert (standing(invoice).accrued, Draft.objects.count()) == (4_109, 0)
    pay(invoice.party, "2025-08-30", 550_000)
    accrue("2025-09-30")
    accrue("2025-09-30")
    (note,) = approve_all("2025-10-01")
    assert (note.kind, note.total, note.tax, note.due_on) == ("interest", 5_479, 0, day("2025-10-31"))
    assert all(part in pdf_text(note) for part in ("延滞利息請求書", "550,000", "10日", "30日", "10%", "5,479"))
    accrue("2026-10-01")
    assert (standing(note).accrued, Draft.objects.count(), account_balances()["interest_income"]) == (0, 0, -5_479)


def test_payment_on_the_due_date_is_not_late_and_a_leap_year_has_365_days(contract, invoice):
    assert [quote_interest(document=invoice, paid_on=day(on)).interest for on in ("2025-07-31", "2025-08-01")] == [
        0,
        273,
    ]
    assert quote_interest(document=invoice, paid_on=invoice.due_on + timedelta(days=365 * 3)).interest == 300_000


def test_the_operator_owes_interest_too():
    purchase = issue_invoice(make_contract("P1", "surplus-purchase"), "2025-06", 1_100_000)
    pay(purchase.party, "2025-08-10", 1_100_000, direction="out")
    accrue("2025-08-10")
    assert [(note.direction, note.total) for note in approve_all("2025-08-11")] == [("out", 2_739)]
    assert account_balances()["interest_payable"] == -2_739


def test_a_backdated_payment_corrects_billed_interest(invoice):
    pay(invoice.party, "2025-08-30", 1_100_000)
    accrue("2025-08-30")
    (note,) = approve_all("2025-09-01")
    pay(invoice.party, "2025-08-10", 550_000)
    accrue("2025-09-02")
    (correction,) = approve_all("2025-09-02")
    assert (note.total, correction.original, correction.total_after, standing(note).total) == (
        8_219,
        note,
        5_479,
        5_479,
    )


def test_a_reversal_reopens_the_invoice_and_corrects_the_note(invoice):
    payment = pay(invoice.party, "2025-08-10", 1_100_000)
    accrue("2025-08-30")
    approve_all("2025-08-30")
    allow_request("reversal", payment, 1, "2025-08-30")
    accrue("2025-08-30")
    assert (standing(invoice).outstanding, Draft.objects.get().total, "bank" in account_balances()) == (
        1_100_000,
        8_219 - 2_739,
        False,
    )


def test_an_outdated_interest_draft_is_withdrawn_at_once(invoice):
    pay(invoice.party, "2025-08-30", 1_100_000)
    accrue("2025-08-30")
    pay(invoice.party, "2025-07-31", 1_100_000)
    assert (Draft.objects.count(), standing(invoice).accrued) == (0, 0)


def test_interest_billed_early_and_waived_is_not_billed_again(invoice, clerk):
    draft_interest_note(document=invoice, through=day("2025-08-10"), by=clerk)
    accrue("2025-08-11")
    assert [note.total for note in approve_all("2025-08-11")] == [2_739]
    pay(invoice.party, "2025-08-30", 1_100_000)
    allow_request("waiver", invoice, 480, "2025-08-31")
    accrue("2025-08-31")
    assert (Draft.objects.get().total, account_balances()["interest_waived"]) == (8_219 - 2_739 - 480, 480)


def test_a_bank_fee_is_written_off_without_interest(invoice):
    pay(invoice.party, "2025-07-31", 1_100_000 - 660)
    accrue("2025-09-30")
    allow_request("write-off", invoice, 660, "2025-09-30")
    accrue("2025-10-01")
    assert (standing(invoice).outstanding, standing(invoice).accrued, Draft.objects.count()) == (0, 0, 0)
    assert account_balances()["written_off"] == 660


def test_only_what_is_left_over_can_be_refunded(invoice):
    payment = pay(invoice.party, "2025-07-31", 1_100_500)
    with pytest.raises(Refused, match="at most 500"):
        allow_request("refund", payment, 501, "2025-08-01")
    allow_request("refund", payment, 500, "2025-08-01")
    assert (Credit.objects.count(), account_balances()["bank"]) == (0, 1_100_000)
    assert [row.balance for row in statement_of(invoice.party, "in", day("2025-08-01"))] == [1_100_000, -500, 0]


def test_a_request_needs_a_second_person_and_is_decided_once(as_user, manager, clerk, invoice):
    url = as_user(manager).post(f"/requests/new/write-off/{invoice.pk}/", {"amount": "１００", "reason": "見本"}).url
    assert "another manager" in as_user(manager).post(url, {"approve": ""}, follow=True).text
    assert "may not" in as_user(clerk).post(url, {"approve": ""}, follow=True).text
    for _click in range(2):
        as_user(make_user("bucho", "manager")).post(url, {"approve": ""})
    assert standing(invoice).written_off == 100


def test_a_double_click_or_a_second_tab_records_the_money_once(as_user, clerk, invoice):
    data = {"party": "0012", "direction": "in", "paid_on": "2025/7/31", "amount": "1,000", "token": "a" * 32}
    assert len({as_user(clerk).post("/payments/new/", data).url for _click in range(2)}) == 1
    assert "same date and amount" in as_user(clerk).post("/payments/new/", data | {"token": "b" * 32}).text
    as_user(clerk).post("/payments/new/", data | {"token": "b" * 32, "is_another": "on"})
    assert standing(invoice).paid == 2000


def test_a_payments_file_loads_once_however_it_is_saved(invoice):
    command("load", "payments", make_file("party,reference,paid_on,amount\n0012,R1,2025-07-31,1000").path)
    again = make_file(
        "入金一覧\n金額\t入金日\t契約者コード\t整理番号\t区分\n１，０００\t令和7年7月31日\t0012\tR1\t入金\n1000\t\t合計",
        encoding="utf-16",
    )
    assert "1 unchanged" in command("load", "payments", again.path)
    with pytest.raises(CommandError, match="row 3, reference: The reference is in use with other figures"):
        command(
            "load",
            "payments",
            make_file("party,reference,paid_on,amount\n0012,R2,2025-07-31,5\n0012,R1,2025-07-31,1001").path,
        )
    assert standing(invoice).paid == 1000


def test_balances_ageing_and_the_notice_as_of_any_day(as_user, clerk, invoice):
    pay(invoice.party, "2025-08-10", 550_000)
    pay(invoice.party, "2025-09-30", 550_000)
    assert exported("balances", "--as-of", "2025-06-30") == []
    (row,) = exported("balances", "--as-of", "2025-08-30")
    assert (row["paid"], row["outstanding"], row["interest"]) == ("550000", "550000", "5479")
    for as_of, ages in (
        ("2025-07-31", [1_100_000, 0, 0, 0, 0]),
        ("2025-08-30", [0, 550_000, 0, 0, 0]),
        ("2025-08-31", [0, 0, 550_000, 0, 0]),
    ):
        assert [
            total for _label, total in as_user(clerk).get(f"/balances/ageing/?as_of={as_of}").context["ages"]
        ] == ages
    assert "¥5,479" in as_user(clerk).get(f"/parties/{invoice.party_id}/overdue-notice/?as_of=2025-08-30").text


def test_a_deposit_from_receipt_to_refund(contract, invoice, clerk):
    def receive(amount, ground="arrears", on="2025-08-01"):
        return receive_deposit(contract=contract, ground=ground, amount=amount, on=day(on), by=clerk)

    for arguments, message in (
        ((162_001,), "3 × 54,000"),
        ((1, "arrears", "2025-07-31"), "no arrears"),
        ((1, "new-connection"), "No generator"),
    ):
        with pytest.raises(Refused, match=message):
            receive(*arguments)
    deposit = receive(162_000)
    for _click in range(2):
        offset_deposit(deposit=deposit, amount=100_000, on=day("2025-08-10"), token="a", by=clerk)
    assert (standing(invoice).paid, deposit_balance(deposit)) == (100_000, 62_000)
    top_up_deposit(deposit=deposit, amount=50_000, on=day("2025-08-11"), by=clerk)
    assert [due_for_refund(day(on)).count() for on in ("2027-07-01", "2027-07-02")] == [0, 1]
    allow_request("reversal", Payment.objects.get(), 1, "2025-08-12")
    allow_request("deposit-refund", deposit, 212_000, "2025-08-13")
    assert (deposit_balance(deposit), {"bank", "deposit_held"} & account_balances().keys()) == (0, set())


@pytest.mark.parametrize("is_entered_late", [False, True])
def test_a_waiver_survives_a_backdated_payment(invoice, is_entered_late):
    if not is_entered_late:
        pay(invoice.party, "2025-08-10", 550_000)
    pay(invoice.party, "2025-08-30", 1_100_000)
    allow_request("waiver", invoice, 3000, "2025-08-31")
    accrue("2025-09-01")
    approve_all("2025-09-01")
    if is_entered_late:
        pay(invoice.party, "2025-08-10", 550_000)
    accrue("2025-09-02")
    approve_all("2025-09-02")
    assert (standing(invoice).billed, standing(invoice).waived) == (5_479 - 3000, 3000)


def test_money_on_the_day_of_a_write_off_does_not_undo_it(invoice):
    pay(invoice.party, "2025-07-31", 1_099_340)
    allow_request("write-off", invoice, 660, "2025-08-20")
    pay(invoice.party, "2025-08-20", 7000)
    assert (standing(invoice).paid, standing(invoice).written_off) == (1_099_340, 660)


def test_a_statement_shows_each_document_as_it_was_issued(invoice, clerk):
    draft_cancellation(original=invoice, reason="見本", by=clerk)
    approve_all("2025-09-01")
    balances = [[row.balance for row in statement_of(invoice.party, "in", day(on))] for on in ("2025-08", "2025-09")]
    assert balances == [[1_100_000], [1_100_000, 0]]


def test_a_backdated_top_up_cannot_pass_the_cap(contract, invoice, clerk):
    by = {"amount": 54_000, "by": clerk}
    deposit = receive_deposit(contract=contract, ground="new-connection", amount=162_000, on=day("2024-01"), by=clerk)
    offset_deposit(deposit=deposit, on=day("2025-08-10"), **by)
    with pytest.raises(Refused, match="162,000 yen is held"):
        top_up_deposit(deposit=deposit, on=day("2025-05"), **by)
