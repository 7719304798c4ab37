import io
import re
import zipfile

import openpyxl
import pytest
from django.db import connection

from billing.models import encode_lines
from billing.views.documents import DocumentList
from tariffs.rating.results import Line
from tests.factories import (
    accrue,
    approve_all,
    issue_invoice,
    make_ancillary,
    make_backup_month,
    make_company,
    make_contract,
    make_party,
    pay,
    pdf_text,
    run_month_end,
)

pytestmark = pytest.mark.django_db


@pytest.fixture
def invoice():
    # 37 × 9.82 − 37 × 0.70 = 337.44
    make_backup_month(shortfall=37, party=make_party(name="㈱髙﨑見本"))
    run_month_end("2025-07")
    return approve_all("2025-08-05")[0]


def test_the_pdf_is_a_qualified_invoice_whose_lines_add_up(invoice):
    make_company()
    text = " ".join(pdf_text(invoice).split())
    for wanted in (
        *(
            "請求書",
            "No. 00000001",
            "見本送配電株式会社",
            "T7123456789012",
            "㈱髙﨑見本 御中",
            "2025年7月1日 ～ 2025年7月31日",
        ),
        *(
            "変動範囲内電力 37 kWh 9.82 363.34",
            "燃料費調整額 37 kWh -0.70 -25.90",
            "円未満切捨て -0.44",
            "合計（10%対象・税込） 337",
        ),
        *("うち消費税等（10%） 30", "支払期日 2025年9月1日", "見本銀行 本店 普通 1234567"),
    ):
        assert wanted in text


def test_a_purchase_statement_has_the_sellers_number():
    make_company()
    seller = make_party(registration_number="T7010705000725")
    text = pdf_text(issue_invoice(make_contract("P1", "surplus-purchase", party=seller), "2025-06", 1100))
    assert all(wanted in text for wanted in ("仕入明細書", "T7010705000725", "14日以内"))


def test_a_correction_names_the_original_with_before_after_and_difference(invoice):
    make_company()
    make_backup_month(shortfall=100)
    run_month_end("2025-07")
    text = " ".join(pdf_text(approve_all()[0]).split())
    assert all(
        wanted in text
        for wanted in ("修正請求書", "No. 00000001（2025年8月5日発行）", "合計金額 337 912 +575", "30 82 +52")
    )


def test_many_lines_carry_on_to_another_page():
    make_company()
    lines = encode_lines([Line("Ancillary service charge", 100, note=f"行{number}") for number in range(40)])
    assert "行39" in pdf_text(issue_invoice(make_ancillary(), "2025-06", 40, lines_json=lines))


def test_no_pdf_without_a_company_profile(as_user, clerk, invoice):
    assert "company profile" in as_user(clerk).get("/").text
    assert [as_user(clerk).get(url).status_code for url in ("/documents/1/pdf/", "/documents/?export=zip")] == [
        409,
        409,
    ]
    make_company()
    archive = zipfile.ZipFile(io.BytesIO(as_user(clerk).get("/documents/?month=2025-07&export=zip").getvalue()))
    assert archive.read("00000001_20250805_0012_337.pdf") == as_user(clerk).get("/documents/1/pdf/").content


def test_the_page_explains_a_half_hour_down_to_its_upload(as_user, clerk, invoice):
    page = as_user(clerk).get("/documents/1/?day=2025-07-01&slot=1").text
    assert all(
        wanted in page
        for wanted in (
            "3(2)ハ",
            "max(0, 1,000 − 963) = 37 kWh",
            "10,000 kW × 3% ÷ 2 → 150 kWh",
            "21,100",
            "#2 made-up.csv",
        )
    )
    assert page.count('tabindex="-1"') == 31 * 48


def test_the_workbooks_sums_equal_the_invoice(as_user, clerk, invoice):
    content = as_user(clerk).get("/documents/1/?export=xlsx").getvalue()
    formulas, values = (openpyxl.load_workbook(io.BytesIO(content), data_only=only) for only in (False, True))
    for row in (2, 3):
        cells = re.fullmatch(r"=SUM\('Half-hours'!(.*)\)", formulas["Lines"][f"D{row}"].value)[1].replace("$", "")
        assert [len(summed := values["Half-hours"][cells]), sum(cell.value for (cell,) in summed)] == [1488, 37]
    assert [cell.value for cell in values["Lines"]["I"][1:6]] == [363.34, -25.9, None, 337, 30]


def test_documents_are_searched_by_date_amount_and_party_together(as_user, auditor):
    ours, theirs = make_ancillary(), make_ancillary("A2", party=make_party("0099"))
    for contract, month, total in (
        (ours, "2025-05", 500),
        (ours, "2025-06", 500),
        (ours, "2025-07", 900),
        (theirs, "2025-06", 500),
    ):
        issue_invoice(contract, month, total)
    query = "q=0012&issued_from=令和7年7月1日&issued_to=2025-08-01&total_from=400&total_to=600"
    assert [row.record.number for row in as_user(auditor).get(f"/documents/?{query}").context["table"].page] == [2]


def test_paging_through_ties_shows_each_row_once(as_user, auditor, monkeypatch):
    monkeypatch.setattr(DocumentList, "per_page", 2)
    for number in range(5):
        issue_invoice(make_ancillary(f"A{number}"), "2025-06", 500)
    pages = (as_user(auditor).get(f"/documents/?sort=total&page={page}").context["table"].page for page in (1, 2, 3))
    assert [row.record.number for page in pages for row in page] == [1, 2, 3, 4, 5]


@pytest.mark.parametrize(
    "url",
    [
        "/",
        "/overview/",
        "/documents/",
        "/charges/",
        "/drafts/",
        "/balances/",
        "/balances/ageing/",
        "/payments/",
        "/journal/",
        "/contracts/",
        "/interest/",
        "/documents/1/",
    ],
)
def test_queries_do_not_grow_with_the_data(as_user, manager, url):
    from django.test.utils import CaptureQueriesContext

    def queries_with(codes):
        for code in codes:
            contract = make_ancillary(code, party=make_party(code))
            issue_invoice(contract, "2025-05", 500_000)
            pay(contract.party, "2025-08-01", 100)
        run_month_end("2025-06")
        accrue("2025-09-01")
        client.get(url)
        with CaptureQueriesContext(connection) as queries:
            assert client.get(url).status_code == 200
        return len(queries)

    client = as_user(manager)
    assert queries_with("A") == queries_with("BCDE")
