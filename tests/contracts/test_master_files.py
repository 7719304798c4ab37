import re
from datetime import date

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import CommandError

from backoffice.errors import FileRefused
from backoffice.models import AuditEntry
from backoffice.roles import system_user
from contracts.files.imports import load_master, preview_master
from contracts.files.kinds import MASTER_KINDS
from contracts.models import Contract, Party
from tests.factories import command, day, exported, make_contract, make_file, make_party, make_workbook, pay

pytestmark = pytest.mark.django_db
CONTRACTS = "code,party,type,schedules,starts_on,contract_kw\n"


def load(kind, content):
    return load_master(
        MASTER_KINDS[kind], [make_file(content) if isinstance(content, str) else content], by=system_user()
    )


def test_codes_stay_text_and_a_second_load_changes_nothing():
    content = "code,name\n0012,㈱髙﨑見本\n"
    assert (load("parties", content).added, load("parties", content).unchanged) == (1, 1)
    assert Party.history.get().code == "0012"


@pytest.mark.parametrize(
    "content",
    [
        lambda: make_file(
            "契約一覧\n\n契約電力（ｋＷ）\t開始日\t料金表\t契約種別\t契約者\t契約コード\n１２，３００\t令和7年4月1日\tbackup-supply\t振替供給\t0012\tB1\n合計\n",
            encoding="utf-16",
        ),
        lambda: make_file(
            "CODE;Party;Type;Schedules;Starts On;Contract kW\r\n"
            'B1;0012;Transfer;backup-supply;R7.4.1;"12,300"\r\n;;;;;',
            encoding="cp932",
        ),
        lambda: make_workbook(
            [["Read me"]],
            [CONTRACTS.strip().split(","), ["B1", "0012", "transfer", "backup-supply", date(2025, 4, 1), 12300]],
        ),
    ],
)
def test_a_contracts_file_however_it_is_saved(content):
    make_party()
    load("contracts", content())
    assert list(Contract.objects.values_list("code", "type", "schedules__code", "starts_on", "contract_kw")) == [
        ("B1", "transfer", "backup-supply", day("2025-04"), 12300)
    ]


def test_an_update_leaves_absent_columns_alone_and_is_audited():
    make_contract()
    preview = preview_master(MASTER_KINDS["contracts"], [make_file("code,contract_kw\nB1,500")])
    assert (preview.changed, Contract.objects.get().contract_kw) == (1, 10_000)
    load("contracts", "code,contract_kw\nB1,500")
    entry = AuditEntry.objects.get(action="master.changed")
    assert (entry.before, entry.after, Contract.objects.get().schedules.count()) == (
        '{"contract_kw":"10000"}',
        '{"contract_kw":"500"}',
        1,
    )


@pytest.mark.parametrize(
    ("kind", "content", "message"),
    [
        (
            "contracts",
            CONTRACTS + "X,0012,retail,backup-supply,2025-04-01,1",
            "row 2, schedules: backup-supply is only for",
        ),
        (
            "contracts",
            CONTRACTS + "X,0012,transfer,backup-supply,2025-04-01,",
            "row 2, contract_kw: backup-supply needs the term",
        ),
        (
            "contracts",
            CONTRACTS + "X,12,transfer,backup-supply,2025-04-01,1",
            "0012 exists: the spreadsheet may have dropped its zeros",
        ),
        ("contracts", "code,band_kwh\nB1,5", "Only a connection contract"),
        ("contracts", "code,contract_kv\nB1,5", "Did you mean"),
        ("contracts", "code,contract_kw\nB1,5\nB1,6", "row 3: It has the same key"),
        ("contracts", "code,terminated_on\nB1,2025-03-01", "must come after"),
        ("suspensions", "contract,stopped_on,resumed_on\nB1,2025-05-01,2025-05-10\nB1,2025-05-09,", "overlaps"),
        ("points", "contract,code,kind\nB1,D,demand", "Only a connection contract"),
        (
            "exemptions",
            "contract,reason,starts_at,ends_at\nB1,unavoidable,2025-05-01 08:10,2025-05-01 09:00",
            "half-hour",
        ),
        ("parties", "code,name\n9,𠮷田", "U+20BB7"),
        ("parties", "code,name,registration_number\n9,a,T1234567890123", "check digit"),
        ("parties", "code,name\n9,見本,株式会社", "more cells than the header"),
        ("fuel-prices", "window_start,crude,lng,coal\n2025-01,1,,3", "row 2, lng: It cannot be empty"),
    ],
)
def test_contradictions_are_refused_by_file_row_and_column(kind, content, message):
    make_contract()
    entries = AuditEntry.objects.count()
    with pytest.raises(FileRefused, match=rf"file\.csv.*{re.escape(message)}"):
        load(kind, content)
    assert AuditEntry.objects.count() == entries


def test_a_folder_loads_whole_or_not_at_all(tmp_path):
    (tmp_path / "parties.csv").write_text("code,name\n1,a")
    (tmp_path / "contracts.csv").write_text(CONTRACTS + "X,2,transfer,,2025-04-01,")
    with pytest.raises(CommandError, match=r"contracts\.csv, row 2, party"):
        command("load", tmp_path)
    assert not Party.objects.exists()


def test_large_imports_and_exports_are_bounded_in_queries(django_assert_max_num_queries):
    make_party()
    with django_assert_max_num_queries(120):
        load("contracts", CONTRACTS + "".join(f"C{n},0012,transfer,backup-supply,2025-04-01,5\n" for n in range(800)))
    with django_assert_max_num_queries(25):
        assert len(exported("contracts")) == 800


def test_import_screen_previews_and_then_loads(as_user, clerk, committing):
    client = as_user(clerk)
    preview = client.post(
        "/imports/",
        {"kind": "parties", "uploads": SimpleUploadedFile("p.csv", "code,name\n7,=見本".encode())},
        follow=True,
    )
    assert "=見本" in preview.text and not Party.objects.exists()
    with committing():
        client.post(preview.redirect_chain[-1][0])
    assert Party.history.get().history_user == clerk
    assert "7,'=見本" in client.get("/imports/parties/export/").getvalue().decode()


def test_a_row_that_begins_with_a_remark_is_a_record_and_a_count_is_not():
    load("parties", "備考,code,name\n※注意,P1,見本\n※以上です\n")
    load("parties", "code,name\nP2,見本\n合計,1件")
    assert list(Party.objects.values_list("code", flat=True)) == ["P1", "P2"]


def test_headings_in_both_languages_are_not_a_record():
    assert load("parties", "契約者コード,契約者名\ncode,name\nP1,見本").added == 1


def test_the_last_possible_day_means_no_end():
    make_party()
    load("contracts", "契約番号,party,type,starts_on,契約終了日\nB1,0012,transfer,2025/4/1,9999/12/31")
    assert Contract.objects.get(code="B1").terminated_on is None


@pytest.mark.parametrize(
    ("kind", "content", "message"),
    [
        ("contracts", "code,契約電力(MW)\nB1,10", "Figures in MW"),
        ("payments", "（単位：千円）\nparty,reference,paid_on,amount\n0012,2,2025/5/1,120", "Figures in 千円"),
        ("payments", "取引先,伝票番号,支払日,支払額\n0012,2,2025/5/1,120", "may be payments out"),
        ("payments", "party,reference,paid_on,amount,種別\n0012,2,2025/5/1,120,出金", "may be payments out"),
        ("payments", "party,reference,paid_on,amount,note\n0012,2,2025/5/1,120,000", "quotation marks"),
        ("payments", "party,reference,paid_on,amount\n0012,2,2025/5/1,120.000", "thousands of yen"),
        ("payments", "party,reference,paid_on,amount\n0012,1,2025/5/1,500", "stored as 001"),
    ],
)
def test_what_would_be_misread_is_refused(kind, content, message):
    pay(make_party(), "2025-05-01", 500, reference="001")
    with pytest.raises(CommandError, match=message):
        command("load", kind, make_file(content).path)
