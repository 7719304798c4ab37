"""Changes made behind the product's back are found and never acted on, and what was issued is kept."""

import io
import zipfile

import pytest
from django.contrib.auth.models import User
from django.core.management import call_command
from django.db import DatabaseError, connection, transaction
from django.urls import reverse

from backoffice import watched
from backoffice.append_only import guards_removed
from backoffice.errors import Code, Refused
from backoffice.file_store import kept_path
from backoffice.models import AuditEntry, Job
from backoffice.roles import Role
from backoffice.users import change_user
from billing.banking.payment_files import approve_file, cancel_file, confirm_file, propose_file
from billing.banking.statements import load_statements
from billing.closing.kept_files import kept_files
from billing.closing.verification import run_check, verify
from billing.invoicing.approval import approve, resubmit, return_drafts
from billing.invoicing.issuing import issue
from billing.models import Document, Draft, KeptPdf, PaymentFile, Request
from billing.printing import documents as printing
from billing.printing.documents import pdf_of
from billing.printing.kept_pdfs import kept_pdfs
from billing.settlement.requests import approve_request, make_request
from contracts.models import Party
from tests.billing.zengin import notice
from tests.factories import (
    accrue,
    approve_all,
    command,
    day,
    issue_invoice,
    make_ancillary,
    make_company,
    make_contract,
    make_file,
    make_party,
    pay,
    run_month_end,
)

PAY_ON = day("2025-07-31")


def sql(statement):
    with connection.cursor() as cursor:
        cursor.execute(statement)
        assert cursor.rowcount


def findings():
    return run_check("rows")


@pytest.fixture
def invoice(db):
    make_company(requester_code="1234567890")
    make_ancillary()
    run_month_end("2025-04")
    return approve_all("2025-05-02")[0]


@pytest.fixture
def draft(invoice):
    run_month_end("2025-05")
    return Draft.objects.get()


@pytest.fixture
def payment_file(invoice, clerk, time_machine):
    time_machine.move_to("2025-07-30")
    account = {"bank_code": "0001", "branch_code": "002", "account_type": "current", "account_number": "0000345"}
    seller = make_party("0050", account_holder="ミホン", **account)
    issue_invoice(make_contract("P1", "surplus-purchase", party=seller), "2025-06", 12_000)
    return propose_file(due_by=PAY_ON, pay_on=PAY_ON, by=clerk)[0]


@pytest.fixture
def write_off(invoice, clerk):
    return make_request(kind="write-off", subject=invoice, amount=10, reason="見本", on=PAY_ON, by=clerk)


DIRECT_CHANGES = {
    "UPDATE contracts_party SET account_number = '666' WHERE code = '0050'": ("party 0050", "changed"),
    "UPDATE billing_companyprofile SET account_number = '666'": ("company profile", "changed"),
    "UPDATE contracts_generator SET rated_kw = 1": ("1号機", "changed"),
    "DELETE FROM contracts_generator": ("id=", "deleted"),
    "UPDATE tariffs_scheduleversion SET figures = '{}'": ("version", "changed"),
    "UPDATE tariffs_taxrate SET id = id + 1000": ("tax rate", "added"),
    "UPDATE auth_user SET is_active = false WHERE username = 'kacho'": ("kacho", "changed"),
    "UPDATE auth_group SET name = 'other' WHERE name = 'auditor'": ("other", "changed"),
    "DELETE FROM auth_user_groups": ("Role", "deleted"),
    "INSERT INTO auth_user_groups (user_id, group_id) SELECT u.id, g.id FROM auth_user u, auth_group g"
    " WHERE username = 'tanto' AND name = 'manager'": ("tanto: manager", "added"),
    "UPDATE billing_request SET amount = 9999": ("request", "changed"),
    "DELETE FROM billing_request": ("request", "deleted"),
    "UPDATE billing_draft SET due_on = '2030-01-01'": ("draft A1", "changed"),
    "DELETE FROM billing_draft": ("draft", "deleted"),
    "UPDATE billing_bankline SET payer_name = 'x'": ("bank line", "changed"),
    "UPDATE billing_paymentfile SET status = 'approved'": ("payment file", "changed"),
    "DELETE FROM billing_paymentfileitem": ("payment file item", "deleted"),
}


class TestDirectChanges:
    def test_each_is_found_and_named(self, draft, payment_file, write_off, clerk):
        load_statements([make_file(notice({}))], today=day("2025-09"), by=clerk)
        assert verify() == []
        for statement, (name, how) in DIRECT_CHANGES.items():
            with transaction.atomic():
                sql(statement)
                assert [found for found in verify() if name in found and f"was {how} outside" in found], statement
                transaction.set_rollback(True)

    def test_a_later_edit_hides_nothing_even_one_that_puts_it_back(self, db):
        party = make_party()
        sql("UPDATE contracts_party SET account_number = '666'")
        party.save()
        party.save()
        assert findings() == [f"party {party} (id={party.pk}) was changed outside the product."]
        party.delete()
        assert len(findings()) == 1

    def test_nor_does_a_later_change_of_role(self, clerk, manager):
        sql(f"DELETE FROM auth_user_groups WHERE user_id = {clerk.pk}")
        change_user(user=clerk, role=Role.AUDITOR, is_active=True, by=manager)
        assert len(findings()) == 1

    def test_nor_does_a_migration_and_what_it_rewrites_is_no_finding(self, db):
        first, _second = make_party("1"), make_party("2")
        sql("UPDATE contracts_party SET kana = 'ア' WHERE code = '1'")
        watched.after_migrate()
        watched.before_migrate(plan=["one"])
        sql("UPDATE contracts_party SET address = 'moved'")
        # The migration stopped, and is run again.
        watched.before_migrate(plan=["one"])
        watched.after_migrate()
        assert findings() == [f"party {first} (id={first.pk}) was changed outside the product."]

    def test_a_new_column_is_covered_from_its_migration(self, db):
        make_party()
        connection.check_constraints()
        watched.before_migrate(plan=["one"])
        connection.cursor().execute("ALTER TABLE contracts_party ADD channel varchar(9) DEFAULT 'post' NOT NULL")
        assert findings() == []
        watched.after_migrate()
        make_party("2")
        assert findings() == []
        sql("UPDATE contracts_party SET channel = 'mail' WHERE code = '2'")
        assert len(findings()) == 1

    def test_a_script_that_uses_the_models_raises_no_alarm(self, db, as_user, clerk):
        contract = make_ancillary()
        Party.objects.bulk_create([Party(code="1", name="一"), Party(code="2", name="二")])
        Party.objects.bulk_create([Party(code="2", name="二"), Party(code="3", name="三")], ignore_conflicts=True)
        Party.objects.filter(code="1").update(code="4")
        contract.party.name = "改"
        Party.objects.bulk_update([contract.party], ["name"])
        contract.generators.update(rated_kw=5)
        make_contract("A2").generators.add(make_ancillary("A3").generators.get(), bulk=True)
        Party.objects.filter(code="2").delete()
        contract.delete()
        as_user(clerk)
        clerk.groups.clear()
        user = User.objects.create_user("gone")
        user.groups.add(*User.objects.get(username="system").groups.all())
        user.delete()
        assert verify() == []

    def test_seals_are_vouched_for_by_the_head(self, db):
        make_party()
        command("verify")
        connection.check_constraints()
        with guards_removed():
            sql("DELETE FROM backoffice_rowseal WHERE \"table\" = 'contracts_party'")
        sql("DELETE FROM contracts_party")
        deleted, changed = findings()
        assert deleted.startswith("Seals have been added or deleted") and changed.startswith("Seals 1 to ")


class TestAlteredRecordsAreNotUsed:
    def test_a_draft_is_not_issued_or_printed_until_it_is_calculated_again(self, draft, clerk, manager):
        sql("UPDATE billing_draft SET due_on = '2030-01-01'")
        return_drafts(draft_ids=[draft.pk], reason="?", by=manager)
        resubmit(draft_id=draft.pk, remark="!", by=clerk)
        assert approve(draft_ids=[draft.pk], by=manager, on=PAY_ON).codes == {draft.pk: Code.DAMAGED}
        for use in (lambda: issue([draft], by=manager, on=PAY_ON), lambda: pdf_of(draft)):
            with pytest.raises(Refused, match="outside the product"):
                use()
        run_month_end("2025-05")
        assert [document.due_on for document in approve_all()] == [draft.due_on]
        assert verify() == [f"draft id={draft.pk} was changed outside the product."]

    def test_an_interest_note_is_drafted_again(self, invoice):
        pay(invoice.party, "2025-07-20", invoice.total)
        accrue("2025-07-31")
        sql("UPDATE billing_draft SET reason = 'other'")
        accrue("2025-08-01")
        assert [note.reason for note in approve_all()] == [""]

    def test_a_request_is_not_approved(self, write_off, manager):
        sql("UPDATE billing_request SET amount = 9999")
        with pytest.raises(Refused, match="outside the product"):
            approve_request(request_id=write_off.pk, on=PAY_ON, by=manager)
        assert Request.objects.get().status == "waiting"

    @pytest.mark.parametrize(
        "statement", ["UPDATE billing_paymentfile SET transfers = '[]'", "DELETE FROM billing_paymentfileitem"]
    )
    def test_a_payment_file_is_not_approved(self, payment_file, manager, statement):
        sql(statement)
        with pytest.raises(Refused, match="outside the product"):
            approve_file(file_id=payment_file.pk, by=manager)

    def test_an_approved_one_is_not_downloaded_or_confirmed(self, payment_file, clerk, manager, as_user):
        approve_file(file_id=payment_file.pk, by=manager)
        address = f"{payment_file.get_absolute_url()}download/"
        assert as_user(clerk).get(address).status_code == 200
        sql("UPDATE billing_paymentfile SET content = substr(content, 2)")
        assert "outside the product" in as_user(clerk).get(address).text
        with pytest.raises(Refused, match="outside the product"):
            confirm_file(file_id=payment_file.pk, paid_on=PAY_ON, by=clerk)
        cancel_file(file_id=payment_file.pk, reason="altered", bank_has_it=False, by=manager)
        assert PaymentFile.objects.get().status == "cancelled"


def zipped(client):
    parts = client.get(reverse("documents"), {"export": "zip"}).streaming_content
    archive = zipfile.ZipFile(io.BytesIO(b"".join(parts)))
    return archive.read(*archive.namelist())


class TestKeptPdfs:
    @pytest.mark.parametrize("first", range(4))
    def test_new_wording_does_not_reach_one_that_has_left(
        self, invoice, as_user, auditor, monkeypatch, tmp_path, first
    ):
        def written():
            command("pdf", "2025-04", "--out", tmp_path)
            return next(tmp_path.glob("*.pdf")).read_bytes()

        client = as_user(auditor)
        ways = [
            lambda: client.get("/documents/1/pdf/").content,
            lambda: zipped(client),
            written,
            lambda: pdf_of(invoice),
        ]
        issued = ways[first]()
        monkeypatch.setitem(printing.TITLES, "invoice", ("御請求書", "御請求書"))
        assert [way() for way in ways] == [issued] * 4 and verify() == []
        assert AuditEntry.objects.get(action="document.kept").username == ("kansa" if first < 2 else "system")

    def test_of_two_first_downloads_both_get_the_one_that_is_kept(self, invoice):
        def slowly(document):
            kept_pdfs([document], lambda _document: b"quick")
            return b"slow"

        assert kept_pdfs([invoice], slowly) == [b"quick"]

    def test_one_that_was_cut_short_is_refused_and_found(self, invoice, as_user, clerk):
        pdf_of(invoice)
        path = kept_path(KeptPdf.objects.get().digest)
        path.write_bytes(path.read_bytes()[:100])
        for address in ("/documents/1/pdf/", "/documents/?export=zip"):
            page = as_user(clerk).get(address)
            assert page.status_code == 409 and "is damaged" in page.text
        assert verify() == ["The stored copy of No. 00000001 (PDF) is missing or has been changed."]

    def test_an_altered_document_is_not_kept_nor_another_file_served(self, invoice):
        connection.check_constraints()
        with guards_removed():
            sql("UPDATE billing_document SET reason = 'other'")
        with pytest.raises(Refused, match="has been changed"):
            pdf_of(Document.objects.get())
        pdf_of(invoice)
        connection.check_constraints()
        with guards_removed():
            sql("UPDATE billing_keptpdf SET digest = 'other'")
        with pytest.raises(Refused, match=r"kept PDF No\. 00000001 has been changed"):
            pdf_of(invoice)


def test_a_backup_knows_of_uploaded_files_too(db):
    make_contract()
    command("load", "readings", make_file("contract,date,slot,metered\nB1,2025-04-01,1,4321", "april.csv").path)
    ((digest, name),) = kept_files()
    assert name == "april.csv" and kept_path(digest).exists()


def test_an_auditor_verifies_on_screen(auditor, as_user, committing):
    client = as_user(auditor)
    assert "Verify the books" in client.get("/audit/").text
    with committing():
        client.post(reverse("verify"))
    assert Job.objects.get(requested_by=auditor).result["findings"] == []


def test_flush_is_refused(invoice):
    connection.check_constraints()
    # The suite's own flush lifts the guards, so this runs the command's statements itself.
    call_command("sqlflush", stdout=(out := io.StringIO()))
    with pytest.raises(DatabaseError, match="append-only"), transaction.atomic():
        list(map(connection.cursor().execute, out.getvalue().splitlines()[1:-1]))
    assert Document.objects.count() == 1
