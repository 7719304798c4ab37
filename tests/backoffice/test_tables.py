import io
import zipfile
from datetime import date, timedelta
from decimal import Decimal

import openpyxl
import pytest

from backoffice.errors import FileRefused
from backoffice.kana import name_key
from backoffice.tables import cells, limits
from backoffice.tables.cp932 import fit_cp932
from backoffice.tables.input_files import open_tables
from backoffice.tables.output_files import workbook, write_csv
from tests.factories import make_file, make_workbook


def rows_of(*files):
    with open_tables(files) as opened:
        return [[row for _number, row in table.rows() if any(row)] for table in opened]


@pytest.mark.parametrize(
    "text",
    [
        "2025/4/1",
        "20250401",
        "2025年4月1日",
        "令和7年4月1日",
        "R7.4.1",
        "２０２５－０４－０１",
        "2025/4/1(火)",
        "2025-04-01 00:00:00",
        "1-Apr-2025",
    ],
)
def test_dates(text):
    assert cells.parse_date(text) == date(2025, 4, 1)


@pytest.mark.parametrize(
    "text", ["04/01/2025", "25/4/1", "2025-02-30", "平成32年4月1日", "45748", "2025-04-01 08:00", ""]
)
def test_doubtful_dates_are_refused(text):
    with pytest.raises(cells.BadCell):
        cells.parse_date(text)


@pytest.mark.parametrize(
    ("text", "value"), [("１，２３４", 1234), ("1,234.50", "1234.5"), ("▲5", -5), ("¥1,000", 1000), ("0012", 12)]
)
def test_numbers(text, value):
    assert cells.parse_number(text) == Decimal(value)


@pytest.mark.parametrize("text", ["1e2", "12,5", "1.234,5", "NaN", "1 234", "-"])
def test_doubtful_numbers_are_refused(text):
    with pytest.raises(cells.BadCell):
        cells.parse_number(text)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp932", "utf-16"])
@pytest.mark.parametrize("delimiter", [",", "\t", ";"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_encodings_delimiters_and_line_ends(encoding, delimiter, line_end):
    """In cp932, 表 and ソ end in the byte of a backslash. The file is also too short to guess its encoding from."""
    rows = [["表", "ソ", "髙"], ["ソ表", "1", "㈱"]]
    assert rows_of(make_file(line_end.join(map(delimiter.join, rows)), encoding=encoding)) == [rows]


def test_a_zip_of_a_workbook_and_a_text_file():
    book = make_workbook([["a", "b", "c"], [date(2025, 4, 1), 0.1 + 0.2, timedelta(hours=24)]])
    with zipfile.ZipFile(out := io.BytesIO(), "w") as archive:
        archive.writestr("1.xlsx", book.path.read_bytes())
        archive.writestr("2.csv", 'x,"y,z"')
        archive.writestr("__MACOSX/._2.csv", b"\0")
    first, second = rows_of(make_file(out.getvalue(), "both.zip"))
    assert (cells.parse_date(first[1][0]), first[1][1:], second) == (date(2025, 4, 1), ["0.3", "24:00"], [["x", "y,z"]])


@pytest.mark.parametrize(("limit", "content"), [("MOST_BYTES", "a,b\n" * 9), ("MOST_COLUMNS", "a," * 30)])
def test_past_a_limit_the_file_is_refused(monkeypatch, limit, content):
    monkeypatch.setattr(limits, limit, 20)
    with pytest.raises(FileRefused, match=r"file\.csv: .*limit"):
        rows_of(make_file(content))


def test_a_zip_that_unpacks_too_far_is_refused_unopened(monkeypatch):
    monkeypatch.setattr(limits, "MOST_UNPACKED_BYTES", 1000)
    with zipfile.ZipFile(out := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.csv", "0" * 5000)
    with pytest.raises(FileRefused, match="limit"):
        rows_of(make_file(out.getvalue(), "a.zip"))


def test_text_stays_text_and_negative_amounts_stay_numbers():
    row = ["=1+1", "+a", "-b", "@c", -500, "plain"]
    write_csv(out := io.BytesIO(), None, [row])
    assert out.getvalue() == b"'=1+1,'+a,'-b,'@c,-500,plain\n"
    with workbook(out := io.BytesIO()) as book:
        book.add_table("t", list("abcdef"), [row])
    written = list(openpyxl.load_workbook(out).active.rows)[1]
    assert [(cell.value, cell.data_type) for cell in written] == [
        (value, "n" if value == -500 else "s") for value in row
    ]


def test_cp932_keeps_rare_kanji_maps_dashes_and_names_the_rest():
    assert fit_cp932("㈱髙﨑") == ("㈱髙﨑", [])
    assert fit_cp932("1〜2−3—𠮷") == ("1～2－3―〓", ["𠮷"])


@pytest.mark.parametrize(
    "spelling",
    [
        "ｶ)ﾐﾎﾝｴﾅｼﾞ-ｼﾖｳｼﾞ",
        "ミホン　エナジーショウジ（カ",
        "みほんえなじーしょうじ",
        "カブシキガイシャ ミホンエナジ－シヨウジ",
    ],
)
def test_payer_names_match_however_the_bank_spells_them(spelling):
    assert name_key(spelling) == name_key("ミホンエナジーショウジ") != name_key("ミホンエナシーショウジ")
