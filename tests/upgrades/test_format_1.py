"""The first release's books open whole, and work goes on in them. format_1_story.py says what they hold."""

import csv
import io
import json
import re
from collections import Counter

import pytest
from billing.accounting.closing import close_month
from billing.accounting.verifying import verify
from billing.banking.matching import assign_line
from django.db import DatabaseError, connection, transaction
from django.utils import translation

from backoffice.models import AuditEntry
from billing.banking.payment_files import approve_file, confirm_file
from billing.invoicing.approval import approve, resubmit
from billing.models import (
    Adjustment,
    BankLine,
    Charge,
    Credit,
    DepositMovement,
    Document,
    Draft,
    Payment,
    PaymentFile,
    Posting,
    Request,
    Voucher,
)
from billing.settlement.requests import approve_request
from contracts.models import Party
from tests.factories import (
    PASSWORD,
    account_balances,
    accrue,
    allow_request,
    command,
    day,
    make_file,
    pay,
    pdf_text,
    run_month_end,
    standing,
)

MONTHS = ("2025-04", "2025-05", "2025-06", "2025-07", "2025-08")
# Choices that the books need not hold in full: the same ones are complete in another table, or only name a place.
PARTLY_USED = {
    "billing_companyprofile.account_type",
    "billing_draft.tax_mode",
    "contracts_contract.area",
    "contracts_contractchange.area",
    "contracts_contractchange.voltage",
    "contracts_seriesrevision.area",
    "django_admin_log.action_flag",
}
WAITING_DRAFTS = [
    # 1,000 kW × 54
    ("A10", "2025-08", "invoice", "in", 54_000),
    # The agreed 20,000 kW × 37.80
    ("A3", "2025-08", "invoice", "in", 756_000),
    # 500,000 × (490,910 ÷ 540,000) × 10% × 41 ÷ 365
    ("A6", "2025-06", "interest", "in", 5_105),
    ("A9", "2025-06", "correction", "in", -54_000),
    # 3 × the assessed 500
    ("B2", "2025-07", "penalty", "in", 1_500),
    # 20 kWh × (9.82 − 0.70) takes 27,105.60 to 27,288.00
    ("T1", "2025-07", "correction", "in", 183),
    # 100 kWh × (9.82 − 0.70), and 100 kWh × (10.99 − 4.22)
    ("T1", "2025-08", "invoice", "in", 912),
    ("T1", "2025-08", "invoice", "out", 677),
]


def export(words):
    """In Japanese and as the auditor, as the release's were made."""
    with translation.override("ja"):
        return command("export", *words.split(), "--by", "kansa")


def changed_closed_exports(books):
    return [words for words, released in books.closed_exports.items() if export(words) != released]


def summary(papers):
    return sorted((one.contract.code, f"{one.month:%Y-%m}", one.kind, one.direction, one.total) for one in papers)


def invoice(contract, month):
    return Document.objects.get(kind="invoice", direction="in", contract__code=contract, month=day(month))


def party(code):
    return Party.objects.get(code=code)


def issue(drafts, manager, on):
    approval = approve(draft_ids=[draft.pk for draft in drafts], by=manager, on=on)
    assert approval.refused == []
    return approval.issued


class TestWhatWasSaved:
    def test_every_choice_that_the_release_could_store(self, format_1):
        lacking = {}
        for name in format_1.choices.keys() - PARTLY_USED:
            table, column = name.split(".")
            if unused := set(format_1.choices[name]) - {row[column] for row in format_1.rows(table)}:
                lacking[name] = unused
        assert lacking == {}
        assert {"billing_document.kind", "billing_voucher.kind", "billing_bankline.doubt"} <= format_1.choices.keys()

    def test_every_kind_of_tariff_and_document(self, format_1):
        documents = {row["id"]: row for row in format_1.rows("billing_document")}
        kinds = {row["id"]: row["kind"] for row in format_1.rows("tariffs_schedule")}
        assert {kinds[row["schedule_id"]] for row in documents.values()} == set(kinds.values())
        corrections = {
            (
                documents[row["original_id"]]["kind"],
                row["direction"],
                "cancelled" if row["is_cancellation"] else "up" if row["total"] > 0 else "down",
            )
            for row in documents.values()
            if row["original_id"]
        }
        assert corrections == {
            *(("invoice", direction, way) for direction in ("in", "out") for way in ("up", "down")),
            *(("interest", "in", way) for way in ("up", "down")),
            *((kind, "in", "cancelled") for kind in ("invoice", "penalty")),
        }
        assert any(
            row["first_day"] != documents[row["previous_id"]]["first_day"]
            for row in documents.values()
            if row["previous_id"]
        )
        assert any("covered by a penalty" in row["lines_json"] for row in documents.values())

    def test_the_events_that_no_choice_names(self, format_1):
        rows = format_1.rows
        assert {row["direction"] for row in rows("billing_adjustment") if row["kind"] == "refund"} == {"in", "out"}
        assert {row["file_type"] for row in rows("billing_bankstatement")} == {"01", "03"}
        by_hand = {row["id"] for row in rows("billing_payment") if row["source"] == "screen"}
        assert by_hand & {row["payment_id"] for row in rows("billing_bankline")}
        assert any(row["contract_id"] for row in rows("billing_payment"))
        assert any(row["reopens_id"] for row in rows("billing_monthclose"))
        assert any(row["belongs_on"] for row in rows("billing_voucher"))


class TestOpening:
    def test_verify_finds_nothing(self, released_books):
        assert verify() == []

    def test_migrating_booked_nothing(self, released_books):
        for model, table in (
            (Document, "billing_document"),
            (Draft, "billing_draft"),
            (Payment, "billing_payment"),
            (Adjustment, "billing_adjustment"),
            (DepositMovement, "billing_depositmovement"),
            (Voucher, "billing_voucher"),
            (Posting, "billing_posting"),
        ):
            assert (table, model.objects.count()) == (table, len(released_books.rows(table)))
        # A head that an auditor wrote down is still in the chain.
        head = released_books.rows("backoffice_auditentry")[-1]
        assert AuditEntry.objects.get(sequence=head["sequence"]).hash == head["hash"]

    def test_exports_have_the_same_rows_in_the_released_columns(self, released_books):
        for words, text in released_books.exports.items():
            released = csv.DictReader(io.StringIO(text))
            now = csv.DictReader(io.StringIO(export(words)))
            assert [{name: row[name] for name in released.fieldnames} for row in now] == list(released), words

    def test_closed_months_export_the_same_bytes(self, released_books):
        assert changed_closed_exports(released_books) == []

    def test_pdfs_print_the_same_figures_in_japanese(self, released_books):
        def figures(text):
            return Counter(re.findall(r"[-−+△▲]?\d+(?:[,.]\d+)*", text))

        def latin_words(text):
            return set(re.findall(r"[A-Za-z]{2,}", text))

        for row in released_books.rows("billing_document"):
            number = row["number"]
            text, released = pdf_text(Document.objects.get(number=number)), released_books.pdfs[number]
            assert figures(text) == figures(released), number
            assert [line["label"] for line in json.loads(row["lines_json"]) if line["label"] in text] == [], number
            assert latin_words(text) <= {"No", "kW", "kWh"}, number

    def test_what_was_issued_is_still_append_only(self, released_books):
        for model in (Document, Payment, Voucher, Posting, AuditEntry):
            with pytest.raises(DatabaseError, match="append-only"), transaction.atomic(), connection.cursor() as cursor:
                cursor.execute(f"DELETE FROM {model._meta.db_table}")

    def test_users_log_in_and_one_who_left_does_not(self, released_books, client):
        for name, status in (("taishoku", 302), ("tanto", 200)):
            client.post("/login/", {"username": name, "password": PASSWORD})
            assert client.get("/").status_code == status


class TestCarryingOn:
    def test_month_end_again_drafts_only_what_changed(self, released_books):
        run_month_end(*MONTHS)
        changed = [
            # 10 kWh × (10.99 − 4.22) takes 812.40 to 880.10
            ("P5", "2025-06", "correction", "out", 68),
            # 10 kWh × (9.82 − 0.70) takes 22,994.40 to 23,085.60
            ("T1", "2025-06", "correction", "in", 91),
        ]
        assert summary(Draft.objects.all()) == sorted(WAITING_DRAFTS + changed)
        assert Charge.objects.get(status="blocked").contract.code == "B11"

    def test_what_was_waiting_is_decided(self, released_books, clerk, manager):
        today, last = released_books.today, max(released_books.pdfs)
        resubmit(draft_id=Draft.objects.get(status="returned").pk, remark="確認済み", by=clerk)
        issued = issue(Draft.objects.all(), manager, today)
        assert summary(issued) == WAITING_DRAFTS
        assert sorted(document.number for document in issued) == list(range(last + 1, last + 9))

        approve_request(request_id=Request.objects.get(status="waiting").pk, on=today, by=manager)
        # 200 kW × 54, less 800
        assert standing(invoice("A8B", "2025-04")).outstanding == 10_000

        bank = account_balances()["bank"]
        confirm_file(file_id=PaymentFile.objects.get(status="approved").pk, paid_on=today, by=clerk)
        # P5's June and its increase, and what was left of T1's June.
        assert account_balances()["bank"] == bank - (677 + 135 + 270)
        approve_file(file_id=PaymentFile.objects.get(status="proposed").pk, by=manager)
        assert verify() == []

    def test_september(self, released_books, clerk, manager):
        today, payer, july = released_books.today, party("0100"), invoice("A10", "2025-07")
        bank = account_balances()["bank"]

        line = BankLine.objects.get(status="waiting", amount=20_000)
        assign_line(line_id=line.pk, party=payer, remember=True, today=today, by=clerk)
        assert standing(july).outstanding == 34_000

        payment = pay(payer, today, 40_000)
        assert (standing(july).outstanding, Credit.objects.get(party=payer).amount) == (0, 6_000)
        allow_request("refund", payment, 6_000, today)
        assert not Credit.objects.filter(party=payer).exists()
        assert account_balances()["bank"] == bank + 20_000 + 40_000 - 6_000

        accrue(today)
        # (20,000 × 1 day + 34,000 × 9 days) × (49,091 ÷ 54,000) × 10% ÷ 365
        (note,) = issue(Draft.objects.filter(concerns=july), manager, today)
        assert note.total == 81
        # Unpaid since 1 September: 490,910 × 10% × 9 ÷ 365
        assert standing(invoice("A6", "2025-07")).accrued == 1_210

        # B2's May had a penalty, but that was cancelled and covers nothing. B11 gets its missing half-hour.
        readings = make_file("contract,date,slot,metered\nB2,2025-05-01,1,850\nB11,2025-08-03,47,1000")
        command("load", "readings", readings.path)
        run_month_end("2025-05", "2025-08")
        drafts = Draft.objects.filter(contract__code__in=["B2", "B11"], origin="month-end")
        # 100 kWh and 50 kWh × (9.82 − 0.70)
        assert summary(issue(drafts, manager, today)) == [
            ("B11", "2025-08", "invoice", "in", 912),
            ("B2", "2025-05", "correction", "in", 456),
        ]

        close_month(month=day("2025-08"), today=today, despite_open_items=True, by=manager)
        late = pay(party("0070"), "2025-08-29", 1_000)
        assert Voucher.objects.get(payment=late, kind="payment").booked_on == day("2025-09-01")

        assert verify() == []
        assert changed_closed_exports(released_books) == []


@pytest.mark.usefixtures("_upgraded")
def test_other_tests_do_not_see_the_books(db):
    assert not (Party.objects.exists() or Document.objects.exists())
