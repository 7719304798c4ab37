import csv
import io
import re
import zipfile
from datetime import date

import openpyxl
import pytest
import zstandard
from django.core.management import CommandError
from django.db import connection, transaction

from backoffice import audit
from backoffice.append_only import remove_guards
from backoffice.errors import Refused
from backoffice.file_store import kept_path, read_kept
from backoffice.models import AuditEntry
from backoffice.roles import system_user
from billing.accounting.balances import trial_balance
from billing.accounting.batches import export_journal
from billing.accounting.posting import first_open_day
from billing.banking.statements import load_statements
from billing.closing.month_close import close_month
from billing.closing.verification import verify
from billing.models import Account, Voucher
from contracts.models import Upload
from tests.billing.zengin import notice
from tests.factories import (
    approve_all,
    command,
    day,
    exported,
    issue_invoice,
    make_ancillary,
    make_backup_month,
    make_contract,
    make_file,
    make_party,
    pay,
    run_month_end,
)

pytestmark = pytest.mark.django_db


def journal(target="generic", **choice):
    batch = export_journal(target=target, by=system_user(), **choice)
    return b"".join(read_kept(batch.digest)), batch


def rows_in(content, encoding="utf-8-sig"):
    return list(csv.reader(io.StringIO(content.decode(encoding))))


def close(month, manager):
    return close_month(month=day(month), today=day("2026-01"), despite_open_items=True, by=manager)


@pytest.fixture
def invoice():
    make_backup_month()
    run_month_end("2025-07")
    return approve_all("2025-08-05")[0]


def test_revenue_is_dated_at_the_periods_last_day_and_an_overpayment_is_an_advance(invoice):
    pay(invoice.party, "2025-08-20", 1000)
    assert [tuple(row.values())[:6] for row in exported("journal")] == [
        ("1", "2025-07-31", "receivable", "0012", "912", "0"),
        ("1", "2025-07-31", "sales", "0012", "0", "830"),
        ("1", "2025-07-31", "tax_collected", "0012", "0", "82"),
        ("2", "2025-08-20", "bank", "0012", "912", "0"),
        ("2", "2025-08-20", "receivable", "0012", "0", "912"),
        ("2", "2025-08-20", "bank", "0012", "88", "0"),
        ("2", "2025-08-20", "advance_received", "0012", "0", "88"),
    ]
    rows = {row.account.key: row for row in trial_balance(day("2025-08-01"), None)}
    assert (rows["receivable"].opening, rows["receivable"].credit, rows["receivable"].closing) == (912, 912, 0)


def test_nothing_later_changes_a_closed_months_export(invoice, manager):
    july = {"first_day": day("2025-07-01"), "last_day": day("2025-07-31")}
    close("2025-07", manager)
    before = [journal(target, **july)[0] for target in ("generic", "yayoi", "freee", "moneyforward")]
    make_backup_month(shortfall=50)
    run_month_end("2025-07")
    approve_all()
    pay(invoice.party, "2025-07-15", 5)
    for record in (Account.objects.get(key="sales"), invoice.party):
        record.name = "改名"
        record.save()
    assert [journal(target, **july)[0] for target in ("generic", "yayoi", "freee", "moneyforward")] == before
    assert list(Voucher.objects.filter(kind="correction").values_list("booked_on", "belongs_on")) == [
        (day("2025-08-01"), day("2025-07-31"))
    ]


def test_closing_has_a_checklist_an_order_and_a_recorded_reopening(as_user, manager):
    make_backup_month()
    run_month_end("2025-07")
    with pytest.raises(CommandError, match="Drafts not yet issued: 1"):
        command("close_month", "2025-07", "--by", "kacho")
    client = as_user(manager)
    head = "{}:{}".format(*audit.chain_head())
    assert head in client.post("/closes/", {"month": "2025-07", "despite": "on"}, follow=True).text
    with pytest.raises(Refused, match="Close 2025-08 first"):
        close("2025-09", manager)
    assert "Give a reason" in as_user(manager).post("/closes/", {"month": "2025-07", "reopen": ""}, follow=True).text
    command("close_month", "2025-07", "--reopen", "計上漏れ", "--by", "kacho")
    assert first_open_day() == date.min and "計上漏れ" in AuditEntry.objects.get(action="month.reopened").after
    assert "agrees" in command("verify", "--head", head)
    with pytest.raises(CommandError, match="does not have the head"):
        command("verify", "--head", "1:0")


def test_only_what_is_new_never_repeats_or_skips(invoice, as_user, auditor):
    first, batch = journal(only_new=True, last_day=day("2025-07-31"))
    pay(invoice.party, "2025-08-20", 5)
    pay(invoice.party, "2025-06-01", 6)
    command("export", "journal", "--by", "kansa")
    journal("freee", only_new=True)
    later = [journal(only_new=True)[0] for _again in range(2)]
    assert [sorted({row[0] for row in rows_in(content)[1:]}) for content in (first, *later)] == [
        ["1"],
        ["2", "3", "4"],
        [],
    ]
    assert as_user(auditor).get(f"{batch.get_absolute_url()}?download").getvalue() == first


def test_the_vendors_columns(invoice):
    name, memo = "見本電力0012株式会社", "2025/07 振替供給補給電力 No.1"
    assert rows_in(journal("yayoi")[0], "cp932") == [
        [
            "2111",
            "1",
            "",
            "2025/07/31",
            "売掛金",
            name,
            "",
            "対象外",
            "912",
            "",
            "売上高",
            "",
            "",
            "課税売上内10%",
            "912",
            "82",
            memo,
            "",
            "",
            "3",
            "",
            f"#1 {memo}",
            "0",
            "0",
            "no",
        ]
    ]
    freee, forward = (dict(zip(*rows_in(journal(target)[0]), strict=True)) for target in ("freee", "moneyforward"))
    assert (len(freee), freee["[表題行]"], freee["借方取引先"], freee["貸方税区分"], freee["貸方税額"]) == (
        33,
        "[明細行]",
        name,
        "課税売上10%",
        "82",
    )
    assert (len(forward), forward["取引No"], forward["貸方税区分"], forward["貸方金額(円)"]) == (
        27,
        "1",
        "課税売上 10%",
        "912",
    )
    assert openpyxl.load_workbook(io.BytesIO(journal("xlsx")[0])).active["E2"].value == 912


@pytest.mark.parametrize(
    ("month", "number", "label", "tax"),
    [("2026-09", "", "区分80%", "80"), ("2026-10", "", "区分70%", "70"), ("2026-10", "T7123456789012", "適格", "100")],
)
def test_a_purchase_is_labelled_by_the_sellers_registration(month, number, label, tax):
    issue_invoice(make_contract("P1", "surplus-purchase", party=make_party(registration_number=number)), month, 1100)
    assert rows_in(journal("yayoi")[0], "cp932")[0][4:10] == ["仕入高", "", "", f"課対仕入内10%{label}", "1100", tax]


def test_what_yayoi_cannot_hold_is_split_or_named():
    party = make_party(name="=㈱髙﨑〜𠮷見本エナジーホールディングス")
    issue_invoice(make_ancillary(party=party), "2025-07", 1_100_000_000_007)
    content, batch = journal("yayoi")
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        files = [rows_in(archive.read(name), "cp932") for name in archive.namelist()]
    rows = [row for file in files for row in file]
    assert [len(file) for file in files] == [1000, 101] and [row[0] for row in rows[18:21]] == ["2100", "2101", "2110"]
    assert (sum(int(row[14]) for row in rows), sum(int(row[15]) for row in rows)) == (
        1_100_000_000_007,
        100_000_000_000,
    )
    assert max(int(row[8]) for row in rows) == 999_999_999 and rows[0][5] == "'=㈱髙﨑～〓見本エナジー"
    assert all(named in batch.notes for named in ("ZIP of 2", "U+20BB7", "too long", "split over 1101"))


TAMPERING = {
    "a total": ("UPDATE billing_document SET total = total + 1", "document No. 00000001 has been changed"),
    "a line": (
        "UPDATE billing_document SET lines_json = replace(lines_json, '98200', '98300')",
        "No. 00000001: Its lines are not",
    ),
    "unreadable inputs": (
        "UPDATE billing_document SET inputs_json = '{'",
        "No. 00000001: Its lines or its inputs cannot be read",
    ),
    "a reading": (
        "UPDATE contracts_seriesrevision SET packed ="
        " (SELECT packed FROM contracts_seriesrevision WHERE series = 'notified')",
        "The readings B1 metered 2025-07, from upload",
    ),
    "deleted readings": (
        "DELETE FROM contracts_seriesrevision WHERE series = 'metered'",
        "No. 00000001: The readings that it was",
    ),
    "a payment": ("UPDATE billing_payment SET amount = 1", "payment 0012 BANK-000001 has been changed"),
    "a deleted payment": ("DELETE FROM billing_payment", "payment 0012 BANK-000001 has been deleted"),
    "a deleted invoice": ("DELETE FROM billing_document", "document No. 00000001 has been deleted"),
    "a posting": (
        "UPDATE billing_posting SET amount = amount + 1 WHERE voucher_id = 1",
        "voucher #1 have been changed",
    ),
    "a balance": ("UPDATE billing_obligation SET paid = 0, outstanding = total", "The balances of 0012"),
    "an audit entry": ("UPDATE backoffice_auditentry SET username = 'x' WHERE sequence = 2", "Audit entry 2 "),
    "the chain's end": (
        "DELETE FROM backoffice_auditentry WHERE sequence = (SELECT max(sequence) FROM backoffice_auditentry)",
        "have been deleted",
    ),
}


@pytest.mark.parametrize(("statement", "finding"), TAMPERING.values(), ids=TAMPERING)
def test_tampering_in_sql_is_found_and_named(invoice, statement, finding):
    load_statements([make_file(notice({}))], today=day("2025-09"), by=system_user())
    assert verify() == []
    with transaction.atomic():
        connection.check_constraints()
        remove_guards()
        connection.cursor().execute(statement)
        with pytest.raises(CommandError, match=re.escape(finding)):
            command("verify")
        transaction.set_rollback(True)


def test_a_changed_original_file_is_found():
    make_contract()
    command("load", "readings", make_file("contract,date,slot,metered\nB1,2025-04-01,1,4321.987", "april.csv").path)
    kept_path(Upload.objects.get().files[0]["digest"]).write_bytes(zstandard.compress(b"other"))
    assert verify() == ["The stored copy of april.csv is missing or has been changed."]
