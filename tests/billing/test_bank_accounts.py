"""A changed bank account is neither paid to nor printed until a second person confirms it."""

import pytest
import time_machine
from django.core.files.uploadedfile import SimpleUploadedFile

from backoffice.actor import Channel, acting
from backoffice.append_only import guards_removed
from backoffice.audit_checks import seal_findings
from backoffice.errors import Code, Refused
from backoffice.models import AuditEntry
from backoffice.roles import system_user
from billing.banking.payment_files import approve_file, propose_file
from billing.closing.verification import verify
from billing.models import BankAccountStep, CompanyProfile, PaymentFile
from billing.settlement.bank_accounts import OPERATOR, confirm_accounts, waiting_accounts
from contracts.models import Party
from tests.billing.money.steps import BANK_DETAILS, bill, sell
from tests.factories import (
    command,
    day,
    issue_invoice,
    make_ancillary,
    make_company,
    make_contract,
    make_party,
    make_user,
    pdf_text,
)

PAGE = "/parties/bank-accounts/"
NEW = "7777777"


@pytest.fixture(autouse=True)
def _in_may(db):
    with time_machine.travel("2025-05-20 03:00 +0000"):
        yield


@pytest.fixture
def company():
    return make_company(requester_code="1234567890")


@pytest.fixture
def payee(company):
    sell(party := make_party("P1", **BANK_DETAILS))
    bill("2025-04")
    return party


@pytest.fixture(params=["payee", "company"])
def owner(request, payee):
    return request.getfixturevalue(request.param)


def change(record, by, **fields):
    with acting(by, Channel.SCREEN):
        vars(record).update(fields or {"account_number": NEW})
        record.save()


def latest_steps():
    return [waiting.latest.pk for waiting in waiting_accounts().values()]


def confirm(by):
    return confirm_accounts(step_ids=latest_steps(), by=by)


def propose(by):
    return propose_file(due_by=day("2025-07-31"), pay_on=day("2025-05-30"), by=by)[0]


def test_no_file_is_made_until_a_second_person_confirms(owner, clerk, manager):
    change(owner, clerk)
    with pytest.raises(Refused, match=r"tanto changed the bank account of .* Another clerk or manager must confirm"):
        propose(clerk)
    confirm(manager)
    assert NEW.encode() in propose(clerk).content and verify() == []
    entry = AuditEntry.objects.get(action="bank-account.checked", username="kacho")
    assert NEW in entry.after and NEW not in entry.before


def test_other_payees_are_paid_meanwhile(payee, clerk):

    other = make_party("P2", **BANK_DETAILS)
    issue_invoice(make_contract("S2", "surplus-purchase", party=other), "2025-04", 1100)
    change(payee, clerk)
    file, left_out = propose_file(due_by=day("2025-07-31"), pay_on=day("2025-05-30"), by=clerk)
    assert file.total == 1100 and "tanto changed" in left_out[0]


def test_changing_it_back_needs_nobody_and_pays_the_old_account(owner, clerk):
    old = owner.account_number
    change(owner, clerk)
    change(owner, clerk, account_number=old)
    assert waiting_accounts() == {} and NEW.encode() not in propose(clerk).content


def test_a_file_made_between_a_change_and_its_undoing_is_not_approved(owner, clerk, manager):
    old = owner.account_number
    change(owner, None)
    file = propose(clerk)
    change(owner, None, account_number=old)
    with pytest.raises(Refused, match="changed since this file was made"):
        approve_file(file_id=file.pk, by=manager)


def test_a_change_after_the_file_is_made_stops_its_approval(owner, clerk, manager, as_user):
    file = propose(clerk)
    change(owner, clerk)
    with pytest.raises(Refused) as refusal:
        approve_file(file_id=file.pk, by=manager)
    assert refusal.value.code == Code.SECOND_PERSON
    page = as_user(manager).get(file.get_absolute_url()).text
    assert "tanto changed" in page and 'name="approve"' not in page
    confirm(manager)
    with pytest.raises(Refused, match="Cancel it and make another"):
        approve_file(file_id=file.pk, by=manager)


def test_a_change_after_approval_stops_the_download(owner, clerk, manager, as_user):
    file, old = propose(clerk), owner.account_number
    approve_file(file_id=file.pk, by=manager)
    download = f"/payment-files/{file.pk}/download/"
    change(owner, clerk)
    assert as_user(clerk).get(download).status_code == 409
    change(owner, clerk, account_number=old)
    assert as_user(clerk).get(download).status_code == 200
    change(owner, clerk, account_type="")
    confirm(manager)
    assert as_user(clerk).get(download).status_code == 409
    assert PaymentFile.objects.get().status == "approved"


def test_nobody_who_had_a_hand_in_it_confirms_it(payee, clerk, manager, auditor):
    change(payee, clerk)
    change(payee, manager, branch_name="本店")
    for user in (clerk, manager, auditor, system_user()):
        with pytest.raises(Refused) as refusal:
            confirm(user)
        assert refusal.value.code == (Code.ROLE if user == auditor else Code.SECOND_PERSON)
    assert confirm(make_user("third", "clerk")) == 1


def test_only_what_was_seen_is_confirmed(payee, clerk, manager):
    change(payee, clerk)
    seen = latest_steps()
    change(payee, clerk, account_number="8888888")
    with pytest.raises(Refused, match="look again"):
        confirm_accounts(step_ids=seen, by=manager)


def test_the_system_vouches_only_for_what_it_writes(payee, clerk):
    change(payee, clerk)
    change(payee, system_user(), branch_name="本店")
    assert waiting_accounts()[payee.pk].changed_by == [clerk]
    change(payee, system_user(), account_number="8888888")
    assert waiting_accounts() == {}


@pytest.mark.parametrize(("by", "waiting"), [([], 0), (["--by", "tanto"], 2)])
def test_load_waits_when_it_names_a_person(payee, clerk, by, waiting, tmp_path):
    (path := tmp_path / "parties.csv").write_text(f"code,name,account_number\nP1,A,{NEW}\nP2,B,{NEW}\nP3,C,\n")
    told = command("load", "parties", path, *by)
    assert len(waiting_accounts()) == waiting and ("bank accounts: 2" in told) == bool(waiting)


def test_an_import_on_screen_waits(payee, clerk, as_user, committing):

    upload = SimpleUploadedFile("a.csv", f"code,account_number\nP1,{NEW}".encode())
    client = as_user(clerk)
    preview = client.post("/imports/", {"kind": "parties", "uploads": upload}).url
    assert "another clerk or manager confirms" in client.get(preview).text
    with committing():
        client.post(preview)
    assert waiting_accounts()[payee.pk].changed_by == [clerk]


def test_the_screens_lead_from_the_form_to_the_confirmation(payee, clerk, manager, auditor, as_user):
    data = {"name": payee.name, **BANK_DETAILS, "account_number": NEW}
    saved = as_user(clerk).post(f"/admin/contracts/party/{payee.pk}/change/", data, follow=True)
    assert "Another clerk or manager must confirm" in saved.text
    assert "Bank accounts for a second person to confirm" in as_user(manager).get("/").text
    for user in (clerk, auditor, manager):
        page = as_user(user).get(PAGE).text
        assert all(text in page for text in ("0000001", NEW, "tanto")) and ('name="step"' in page) == (user == manager)
        as_user(user).post(PAGE, {"step": latest_steps()})
        assert bool(waiting_accounts()) == (user != manager)


def test_documents_print_the_last_confirmed_accounts(company, clerk, manager, as_user):
    sell(party := make_party("P1", **BANK_DETAILS))
    make_ancillary(party=party)
    change(party, clerk)
    change(company, clerk)
    documents = bill("2025-04")
    notice = f"/parties/{party.pk}/overdue-notice/?as_of=2025-09-01"
    printed = "".join(map(pdf_text, documents))
    assert NEW not in printed and "0000001" in printed and "1234567" in printed
    assert NEW not in as_user(clerk).get(notice).text
    confirm(manager)
    assert "".join(map(pdf_text, documents)) == printed and NEW in as_user(clerk).get(notice).text
    assert NEW in pdf_text(bill("2025-05")[0])


def test_a_first_profile_is_printed_only_as_it_was_confirmed(clerk, manager):
    with acting(clerk, Channel.ADMIN):
        make_company(account_number="6666666")
    make_ancillary()
    (invoice,) = bill("2025-04")
    with pytest.raises(Refused, match="tanto changed the bank account"):
        pdf_text(invoice)
    change(CompanyProfile.current(), clerk)
    confirm(manager)
    assert NEW in (printed := pdf_text(invoice))
    change(CompanyProfile.current(), clerk, account_number="6666666")
    assert list(waiting_accounts()) == [OPERATOR]
    confirm(manager)
    assert pdf_text(invoice) == printed


def test_a_party_that_waits_can_be_deleted(clerk):
    with acting(clerk, Channel.ADMIN):
        make_party("P9", **BANK_DETAILS)
    assert len(waiting_accounts()) == 1
    Party.objects.get().delete()
    assert waiting_accounts() == {}


def test_verify_finds_a_confirmation_made_in_the_database(payee, clerk):
    change(payee, clerk)
    with guards_removed():
        BankAccountStep.objects.update(is_waiting=False)
    assert "has been changed" in "".join(seal_findings())
