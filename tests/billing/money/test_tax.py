"""Input tax, and the labels that the accountants' programs get."""

import csv
import io

import pytest

from backoffice.file_store import read_kept
from backoffice.roles import system_user
from billing.accounting.batches import export_journal
from billing.accounting.purchase_tax import suppliers_near_cap
from billing.invoicing.cancellation import draft_cancellation
from tests.billing.money.steps import balance, bill, close, sell
from tests.factories import approve_all, day, issue_invoice, make_ancillary, make_contract, make_party, pdf_text

NUMBER = "T7123456789012"


def journal(target, **choice):
    content = b"".join(read_kept(export_journal(target=target, by=system_user(), **choice).digest))
    return list(csv.reader(io.StringIO(content.decode("cp932" if target == "yayoi" else "utf-8-sig"))))


def buy(party, month, total=1100):
    contract = party.contracts.first() or make_contract("S1", "surplus-purchase", party=party, starts_on="2020-01-01")
    return issue_invoice(contract, month, total)


def test_only_the_share_is_input_tax_and_a_correction_keeps_it(p1, clerk):
    sell(p1)
    (purchase,) = bill("2025-04")
    assert (purchase.tax, balance("tax_paid"), balance("purchases")) == (88_625, 70_900, 903_980)
    p1.registration_number = NUMBER
    p1.save()
    sell(p1, 50)
    bill("2025-04")
    # 80% of 44,312.
    assert balance("tax_paid") == 35_449
    draft_cancellation(original=purchase, reason="誤り", by=clerk)
    approve_all()
    assert (balance("tax_paid"), balance("purchases")) == (0, 0)
    assert [row[7] if at == 0 else row[13] for at, row in enumerate(journal("yayoi"))] == [
        "課対仕入内10%区分80%",
        *["課対仕返内10%区分80%"] * 2,
    ]


def test_a_registration_counts_from_its_day():
    party = make_party(registration_number=NUMBER, registered_on=day("2025-06-01"), deregistered_on=day("2025-08-01"))
    purchases = [buy(party, month) for month in ("2025-05", "2025-06", "2025-08")]
    assert [purchase.input_tax for purchase in purchases] == [80, None, 80]
    assert [NUMBER in pdf_text(purchase).partition("貴社登録番号")[2][:20] for purchase in purchases] == [
        False,
        True,
        False,
    ]


@pytest.mark.parametrize(
    ("month", "yayoi", "freee", "forward", "tax"),
    [
        ("2023-09", "課対仕入内10%", "課対仕入10%", "", 100),
        ("2026-10", "課対仕入内10%区分70%", "課対仕入（控70）10%", "70%控除", 70),
        ("2031-10", "課対仕入内10%区分控不", "課対仕入（控0）10%", "控除なし", 0),
    ],
)
def test_labels_of_a_purchase_from_an_unregistered_supplier(p1, month, yayoi, freee, forward, tax):
    buy(p1, month)
    assert (journal("yayoi")[0][7], journal("freee")[1][16], journal("moneyforward")[1][7]) == (yayoi, freee, forward)
    assert balance("tax_paid") == tax


def test_a_warning_comes_as_a_supplier_nears_the_yearly_cap(p1, as_user, clerk):
    buy(p1, "2026-03", 50_000_000)
    buy(p1, "2026-10", 79_999_999)
    assert suppliers_near_cap(day("2026-10")) == []
    buy(p1, "2026-11", 1)
    assert "80,000,000 yen in the year from 2026-04-01" in as_user(clerk).get("/?month=2026-11").text


def test_no_two_parties_share_a_yayoi_sub_account_and_a_closed_month_keeps_its_own():
    def bill_to(code, month):
        party = make_party(code, name=f"見本エナジーホールディングス{code}")
        issue_invoice(make_ancillary(f"K{code}", party=party), month, 1100)

    bill_to("B", "2025-04")
    close("2025-04")
    april = journal("yayoi")
    bill_to("A", "2025-05")
    assert [row[5] for row in journal("yayoi")] == ["見本エナジーホールディン", "見本エナジーホールデ(A)"]
    assert journal("yayoi", last_day=day("2025-04-30")) == april
