import re
from datetime import UTC, date, datetime, timedelta
from datetime import time as clock
from decimal import Decimal

import numpy as np
import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from hypothesis import given
from hypothesis import strategies as st

from backoffice.errors import FileRefused, Refused
from backoffice.file_store import read_kept
from backoffice.roles import system_user
from billing.closing.verification import verify
from contracts.metering.fixes import withdraw_upload
from contracts.metering.packing import pack, unpack
from contracts.metering.parser import chunks
from contracts.metering.parser.options import ReadOptions
from contracts.metering.series import SERIES_KINDS
from contracts.metering.store import Address, source_of
from contracts.metering.uploads import load_series
from contracts.models import Path, SeriesRevision, Upload
from tariffs.periods import JST
from tariffs.rating.slots import MISSING
from tests.factories import day, make_contract, make_file, make_workbook, store_series, stored, values_at

pytestmark = pytest.mark.django_db
# Two days, in which every half-hour has its own value.
EXPECTED = {(number, slot): Decimal(number * 1000 + slot) for number in (1, 2) for slot in range(1, 49)}
METERED = {"columns": (("実績", "metered"),), "contract": "B1"}
STANDARD = "contract,point,date,slot,metered\n"


@pytest.fixture(autouse=True)
def contract(db):
    return make_contract()


def load(content, kind="readings", **options):
    files = [make_file(content)] if isinstance(content, str) else content if isinstance(content, list) else [content]
    return load_series(SERIES_KINDS[kind], files, ReadOptions(**options), by=system_user())


def hhmm(boundary):
    return f"{boundary // 2}:{boundary % 2 * 30:02}"


def rows(header, cells, *, before="", after=""):
    return (
        before
        + "\n".join([header, *(cells(number, slot, int(kwh)) for (number, slot), kwh in EXPECTED.items())])
        + after
    )


def stamp(number, boundary):
    return datetime(2025, 4, number, tzinfo=JST) + timedelta(minutes=30 * boundary)


def across(headings, corner="年月日"):
    days = (
        ",".join([f"2025/4/{number}", *(str(number * 1000 + slot) for slot in range(1, 49)), "99999"])
        for number in (1, 2)
    )
    return "\n".join([",".join([corner, *headings, "合計"]), *days])


def down(label):
    slots = (f"{label(slot)},{1000 + slot},{2000 + slot},9" for slot in range(1, 49))
    return "\n".join(["時間帯,2025/4/1,2025/4/2,合計", *slots, "合計,1,2,3"])


GRID = {"contract": "B1", "series": "metered"}
SHAPES = {
    "standard": (rows(STANDARD.strip(), lambda d, s, v: f"B1,,2025-04-0{d},{s},{v}"), {}),
    "japanese headings": (
        rows("計量電力量（kWh）,コマ,日付,契約コード", lambda d, s, v: f'"{v:,}",{s},R7.4.{d},Ｂ１'),
        {},
    ),
    "starts": (rows("日付,時刻,実績", lambda d, s, v: f"2025/4/{d},{hhmm(s - 1)},{v}"), METERED),
    "ends": (rows("DATE,TIME,実績", lambda d, s, v: f"2025040{d},{hhmm(s)}:00,{v}"), METERED),
    "ends at the next midnight": (rows("日時,実績", lambda d, s, v: f"{stamp(d, s):%Y/%m/%d %H:%M},{v}"), METERED),
    "ends at its own midnight": (
        rows("日付,時刻,実績", lambda d, s, v: f"2025/4/{d},{hhmm(s % 48)},{v}"),
        METERED | {"times": "end"},
    ),
    "utc": (
        rows("timestamp,実績", lambda d, s, v: f"{stamp(d, s - 1).astimezone(UTC):%Y-%m-%dT%H:%M:%SZ},{v}"),
        METERED,
    ),
    "ranges": (rows("日付,時間帯,実績", lambda d, s, v: f"2025/4/{d},{hhmm(s - 1)}～{hhmm(s)},{v}"), METERED),
    "from and to": (
        rows("日付,開始,終了,実績", lambda d, s, v: f"2025/4/{d},{hhmm(s - 1)},{hhmm(s % 48)},{v}"),
        METERED,
    ),
    "an end column": (rows("日付,終了時刻,実績", lambda d, s, v: f"2025/4/{d},{hhmm(s % 48)},{v}"), METERED),
    "slots headed time": (rows("日付,時刻,実績", lambda d, s, v: f"2025/4/{d},{s},{v}"), METERED),
    "unknown key headings": (rows("いつ,なんじ,実績", lambda d, s, v: f"2025/4/{d},{hhmm(s)},{v}"), METERED),
    "metadata, packed times and a unit row": (
        rows(
            "日付,時間コマ,時間帯＿自,時間帯＿至,実績\n-,-,-,-,ｋＷ",
            lambda d, s, v: (
                f"2025040{d},{s},{hhmm(s - 1).replace(':', '').zfill(4)},{hhmm(s).replace(':', '').zfill(4)},{2 * v}"
            ),
            before="更新日,更新時間,対象年月日\n20250401,22:50:00,20250401\n",
        ),
        METERED,
    ),
    "a banner in MW": (
        rows(
            "DATE,TIME,実績,他",
            lambda d, s, v: f"2025/4/{d},{hhmm(s)},{Decimal(v) / 500},-5",
            before="単位[MW平均],,供給力\n",
            after="\n,,,\n,,,",
        ),
        METERED,
    ),
    "MWh, a contract size and a total": (
        rows(
            "日付,コマ,実績(MWh)",
            lambda d, s, v: f"2025/4/{d},{s},{Decimal(v) / 1000}",
            before="契約電力(kW),500\n\n",
            after="\n合計,,146.352\n※速報値",
        ),
        METERED,
    ),
    "a title with the contract's size": (
        rows("日付,コマ,実績", lambda d, s, v: f"2025/4/{d},{s},{v}", before="契約電力 500kW\n"),
        METERED,
    ),
    "a column of series": (
        rows("日付,コマ,種別,値,単位", lambda d, s, v: f"2025/4/{d},{s},計量,{2 * v},kW"),
        {"contract": "B1"},
    ),
    "a title of labels, figures and units": (
        rows(
            "年月日,時刻,実績",
            lambda d, s, v: f"2025/4/{d},{hhmm(s)},{v}",
            before="MW電力株式会社 御中\n契約番号,B1,地点番号,0312\n対象期間,2025/4/1,～,2025/4/2\n"
            "契約電力,500,kW\n発電出力(kW),500\n",
            after="\n合計電力量,,146352",
        ),
        {"columns": METERED["columns"]},
    ),
    "a unit in kana": (
        rows("日付,コマ,実績", lambda d, s, v: f"2025/4/{d},{s},{2 * v}", before="単位：キロワット\n"),
        METERED,
    ),
    "a unit in a spare heading": (rows("日付,コマ,実績,単位:kW", lambda d, s, v: f"2025/4/{d},{s},{2 * v}"), METERED),
    "an unheaded column of units": (rows("日付,コマ,実績,", lambda d, s, v: f"2025/4/{d},{s},{2 * v},kW"), METERED),
    "another column's unit": (rows("日付,コマ,実績,最大\n,,,kW", lambda d, s, v: f"2025/4/{d},{s},{v},9"), METERED),
    "a row of formats and units": (
        rows("日付,コマ,実績\n年/月/日,番号,kW", lambda d, s, v: f"2025/4/{d},{s},{2 * v}"),
        METERED,
    ),
    "a header of two rows": (
        rows("日付,コマ,電力(kW),\n,,通告,計量", lambda d, s, v: f"2025/4/{d},{s},1,{2 * v}"),
        {"contract": "B1"},
    ),
    "a year only in the title": (
        rows("日付,コマ,実績", lambda d, s, v: f"4月{d}日,{s},{v}", before="令和7年4月分\n"),
        METERED,
    ),
    "remarks first": (rows("備考,日付,コマ,実績", lambda d, s, v: f"※速報,2025/4/{d},{s},{v}"), METERED),
    "a cell for each part": (
        rows("年,月,日,時,分,実績,更新日", lambda d, s, v: f"2025,4,{d},{s // 2},{s % 2 * 30},{v},2025/5/1"),
        METERED,
    ),
    "dated ranges": (
        rows("日時,実績", lambda d, s, v: f"{stamp(d, s - 1):%Y/%m/%d %H:%M}～{stamp(d, s):%Y/%m/%d %H:%M},{v}"),
        METERED,
    ),
    "a block for each day": (
        "".join(
            f"対象日,2025/4/{d}\n作成日,コマ,実績\n" + "".join(f"2025/5/1,{s},{d * 1000 + s}\n" for s in range(1, 49))
            for d in (1, 2)
        ),
        METERED,
    ),
    "days under a month's title": (
        "2025年4月分\n" + down(str).replace("2025/4/1,2025/4/2,合計", "1日,2日,合計\n,火,水"),
        GRID,
    ),
    "ranges across": (across([f"{hhmm(s)}-{hhmm(s + 1)}" for s in range(48)]), GRID),
    "slots across": (across(map(str, range(1, 49))), GRID),
    "starts across": (across(map(hhmm, range(48)), corner=""), GRID),
    "ends across": (across([*map(hhmm, range(1, 48)), "0:00"]), GRID),
    "slots down": (down(str), GRID),
    "ends down": (down(lambda slot: hhmm(slot % 48)), GRID),
}


@pytest.mark.parametrize(("content", "options"), SHAPES.values(), ids=SHAPES)
def test_every_shape_gives_the_same_values(contract, content, options):
    load(make_file(content, encoding="cp932"), **options)
    assert stored(contract, "metered", "2025-04") == EXPECTED


def test_a_workbook_with_its_own_dates_times_and_numbers(contract):
    cells = [
        [date(2025, 4, number), clock((slot - 1) // 2, (slot - 1) % 2 * 30), float(kwh)]
        for (number, slot), kwh in EXPECTED.items()
    ]
    load(make_workbook([["見本"], [], ["日付", "時刻", "実績"], *cells]), **METERED)
    assert stored(contract, "metered", "2025-04") == EXPECTED


def test_a_workbooks_timestamps_at_midnight_and_its_merged_dates(contract):
    stamped = [[stamp(*key).replace(tzinfo=None), float(kwh) + 1e-11] for key, kwh in EXPECTED.items()]
    load(make_workbook([["日時", "実績"], *stamped]), **METERED)
    dated = [[date(2025, 4, number), slot, int(kwh)] for (number, slot), kwh in EXPECTED.items()]
    load(make_workbook([["日付", "コマ", "通告値"], *dated], merged=["A2:A49", "A50:A97"]), contract="B1")
    assert stored(contract, "metered", "2025-04") == stored(contract, "notified", "2025-04") == EXPECTED


@pytest.mark.parametrize(
    ("cell", "merged", "shown"), [("#N/A", [], "#ERROR"), ("=C2", [], "#NOT CALCULATED"), (5, ["C2:C3"], "#MERGED")]
)
def test_a_workbooks_cell_without_a_value_of_its_own_is_not_taken_for_empty(cell, merged, shown):
    cells = [["日付", "コマ", "実績"], [date(2025, 4, 1), 1, 5], [date(2025, 4, 1), 2, cell]]
    with pytest.raises(FileRefused, match=f"row 3, 実績: “{shown}” is not a number"):
        load(make_workbook(cells, merged=merged), **METERED)


def test_a_log_leaves_a_corrected_half_hour_of_another_day_alone(contract):
    log = "contract,通告日,通告時刻,date,slot,plan\nB1,2025/3/20,9時00分01秒,2025-04-{},1,2"
    load(log.format("01"), "plans")
    load("contract,date,slot,plan_d7\nB1,2025-04-01,1,99")
    load(log.format("20"), "plans")
    assert stored(contract, "plan_d7", "2025-04") == {(1, 1): 99, (20, 1): 2}


def test_a_cut_down_imbalance_file_keeps_its_area():
    load("H,見本\nT,対象日,コマ,自,至,九州,変更S,九州,変更S\nD,20250401,1,00:00,00:30,7.5,,9.5,", "prices")
    assert values_at(Address("shortage_price", day("2025-04"), area="kyushu")) == {(1, 1): Decimal("9.5")}
    with pytest.raises(FileRefused, match="yen per kWh, before tax"):
        load("date,slot,price (yen/MWh)\n2025/4/1,1,12500", "prices", area="tokyo")


def test_row_numbers_and_conflicts_hold_across_chunks(monkeypatch):
    monkeypatch.setattr(chunks, "CHUNK_BYTES", 100)
    with pytest.raises(FileRefused, match=r"^file\.csv, row 100, metered: This gives 7, but .* 1,001"):
        load(SHAPES["standard"][0] + "\n\n\nB1,,2025-04-01,1,7")


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("B1,,2025-04-01,49,1", "slot: “49” is not a slot"),
        ("B1,,2025-04-31,1,1", "date: “2025-04-31” is not a day"),
        ("B9,,2025-04-01,1,1", "contract: There is no contract with the code “B9”"),
        ("B1,X,2025-04-01,1,1", "point: B1 has no point “X”"),
        ("B1,,2025-04-01,1,-1", "metered: “-1” is negative"),
        ("B1,,2025-04-01,1,1.2345", "metered: “1.2345” comes to more than three decimals"),
        ("B1,,2025-04-01,1,1e2", "metered: “1e2” is not a number"),
        ("B1,,2025-04-01,1,99999999999999999", "metered: “99999999999999999” is too large"),
        ("B1,,2025-04-01,1,1,234", "more cells than the header"),
        ("B1,,,1,1", "date: It cannot be empty"),
    ],
)
def test_a_bad_row_is_named_and_nothing_is_stored(row, message):
    with pytest.raises(FileRefused, match=rf"file\.csv, row 3.*{re.escape(message)}"):
        load(f"{STANDARD}B1,,2025-04-02,1,5\n{row}")
    assert not (SeriesRevision.objects.exists() or Upload.objects.exists())


def test_the_list_of_faults_is_capped():
    with pytest.raises(FileRefused) as refusal:
        load(STANDARD + "B1,,2025-04-01,0,1\n" * 300)
    assert (len(refusal.value.messages), refusal.value.messages[-1]) == (101, "…and 200 more.")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("日付,時刻,実績\n2025/4/1,8:00,1\n2025/4/1,8:30,1", "--times"),
        (SHAPES["ends at its own midnight"][0], "--times"),
        ("日付,時刻,実績\n" + "".join(f"2025/4/1,{hour}:00,1\n" for hour in range(24)), "on the hour"),
        ("日付,時刻,実績\n" + "".join(f"2025/4/1,{hour},1\n" for hour in range(1, 25)), "not a time"),
        ("日付,コマ,時刻,実績\n2025/4/1,1,3:00,1", "not the same half-hour"),
        ("日付,コマ,実績(千kWh)\n2025/4/1,1,1", "unit 千kwh"),
        ("単位 kWh または MW\n日付,コマ,実績\n2025/4/1,1,1", "--unit"),
        ("日付,コマ,実績,実績\n2025/4/1,1,1,2", "Several columns"),
        ("日付,コマ,他\n2025/4/1,1,1", "No column is headed “実績”"),
        ("契約,日付,コマ,実績\nB2,2025/4/1,1,1", "is for “B2”"),
        ("2025/4/1,1,1\n2025/4/1,2,1", "No header row"),
        ("日付,コマ,実績(0.1kWh)\n2025/4/1,1,1", "unit ×0.1kwh"),
        ("日付,コマ,実績\n2025/4/1,1,1\n※単位はkW", "--unit"),
        ("日付,コマ,実績,備考\n2025/4/1,1,1,002", "quotation marks"),
        ("契約番号,B1\n日付,コマ,実績\n2025/4/1,1,1\n契約番号:B2\n2025/4/2,1,1", "Another block"),
        ("作成日,コマ,実績\n2025/5/1,1,1", "No column gives the Date"),
        ("start (UTC),実績\n2025/4/1 0:00,1", "Japan time"),
        ("日付,コマ,実績\n45748,1,1", "spreadsheet's day number"),
        ("日付,時刻,実績\n" + "".join(f"2025/4/1,{hhmm(slot % 48)},1\n" for slot in range(48, 0, -1)), "--times"),
        ("日付,コマ,時刻,実績\n2025/4/1,47,23:30,1\n2025/4/2,48,0:00,1", "not the same half-hour"),
    ],
)
def test_where_a_file_is_ambiguous_it_asks(content, message):
    with pytest.raises(FileRefused, match=re.escape(message)):
        load(content, **METERED)


def test_revisions_keep_history_and_an_empty_cell_supplies_nothing(contract):
    _report, first = load(f"{STANDARD}B1,,2025-04-01,1,5\nB1,,2025-04-01,2,6.125")
    report, second = load(f"{STANDARD}B1,,2025-04-01,1,7\nB1,,2025-04-01,2,\nB1,,2025-04-01,3,0")
    assert stored(contract, "metered", "2025-04") == {(1, 1): 7, (1, 2): Decimal("6.125"), (1, 3): 0}
    assert (report.added, report.changed, report.changes[0].before) == (1, 1, "5")
    assert [source_of(second.revisions.get().pk, index) for index in range(4)] == [second, first, second, None]
    assert b"".join(read_kept(first.files[0]["digest"])).endswith(b"6.125")
    assert load(f"{STANDARD}B1,,2025-04-01,1,7")[1] is None


def test_withdrawing_restores_what_the_other_uploads_gave(contract, clerk):
    uploads = [
        load(STANDARD + "".join(f"B1,,2025-04-01,{slot},{kwh}\n" for slot in slots))[1]
        for kwh, slots in ((1, "1"), (2, "123"), (3, "3"))
    ]
    withdraw_upload(upload=uploads[1], reason="別契約のファイル", by=clerk)
    assert stored(contract, "metered", "2025-04") == {(1, 1): 1, (1, 3): 3}
    withdraw_upload(upload=uploads[2], reason="同上", by=clerk)
    assert stored(contract, "metered", "2025-04") == {(1, 1): 1}
    with pytest.raises(Refused, match="again"):
        withdraw_upload(upload=uploads[1], reason="再度", by=clerk)
    assert verify() == []


@pytest.mark.parametrize(("value", "warning"), [(9000, "Check the unit"), ("4.5", "Are the values MWh"), (4500, None)])
def test_implausible_values_are_warned_of(value, warning):
    warnings = load(f"{STANDARD}B1,,2025-04-01,1,{value}")[0].warnings
    assert [warning in text for text in warnings] == [True] * bool(warning)


def test_twice_last_months_mean_is_warned_of(contract):
    store_series(contract, "metered", "2025-04", 1000)
    report, _upload = load(
        STANDARD + "".join(f"B1,,2025-05-{d:02},{s},2000\n" for d in range(1, 9) for s in range(1, 49))
    )
    assert "200%" in report.warnings[0]


def test_plans_in_force_at_each_cut_off_in_any_order_of_logs(contract):
    log = {"04-03 17:00:00": 100, "04-03 17:00:01": 90, "04-09 12:00": 80, "04-09 16:59": 70, "04-09 17:01": 60}
    for made_at in sorted(log, reverse=True):
        load(
            f"contract,notified_at,date,slot,kwh\nB1,2025-{made_at},2025-04-10,5,{log[made_at]}\n"
            "B1,2025-04-09 09:00,2025-04-10,6,1",
            "plans",
        )
    assert [stored(contract, series, "2025-04") for series in ("plan_d7", "plan_d1", "notified_d1")] == [
        {(10, 5): 100},
        {(10, 5): 80, (10, 6): 1},
        {(10, 5): 70, (10, 6): 1},
    ]


def test_capacity_in_megawatts():
    path = Path.objects.create(code="K", name="見本")
    load("path,date,slot,capacity_d7(MW)\nK,2025-04-01,1,2.4", "capacity")
    assert values_at(Address("capacity_d7", day("2025-04"), path_id=path.pk)) == {(1, 1): 2400}


IMBALANCE = "\n".join(
    [
        '"H","インバランス料金単価"\n"H","更新日","更新時刻"\n"H","20250501","10:00"',
        ",".join(["T", "日付", "コマ", "自", "至", *["エリア", "変更S"] * 18]),
        ",".join(
            ["D", "20250401", "2", "00:30", "01:00", *(cell for price in range(1, 19) for cell in (f"{price}.25", ""))]
        ),
    ]
)


@pytest.mark.parametrize(
    ("content", "options", "surplus", "shortage"),
    [
        (IMBALANCE, {}, "9.25", "18.25"),
        (
            "受渡日,時刻コード,約定総量(kWh),システムプライス(円/kWh),エリアプライス東京(円/kWh),エリアプライス九州(円/kWh)\n2025/04/01,2,9,1,2,11.01",
            {},
            "11.01",
            "11.01",
        ),
        ("area,date,slot,surplus_price,shortage_price\n九州,2025-04-01,2,-0.5,3", {}, "-0.5", "3"),
        ("date,slot,price\n2025-04-01,2,7", {"area": "kyushu"}, "7", "7"),
    ],
    ids=["imbalance", "jepx", "plain", "one price"],
)
def test_prices(content, options, surplus, shortage):
    load(make_file(content, encoding="cp932"), "prices", **options)
    found = [
        values_at(Address(series, day("2025-04"), area="kyushu")) for series in ("surplus_price", "shortage_price")
    ]
    assert found == [{(1, 2): Decimal(surplus)}, {(1, 2): Decimal(shortage)}]


@given(
    st.lists(
        st.one_of(st.just(MISSING), st.integers(-(10**8), 10**14), st.integers(0, 40_000).map(lambda kwh: kwh * 1000)),
        min_size=1,
    )
)
def test_packing_loses_nothing(values):
    assert unpack(pack(np.array(values))).tolist() == values


def test_the_preview_asks_for_a_mapping_and_remembers_it(as_user, clerk, contract, committing):
    client = as_user(clerk)

    def upload(kwh):
        file = SimpleUploadedFile("a.csv", f"日付,コマ,実績\n2025/4/1,1,{kwh}".encode("cp932"))
        return client.post("/uploads/new/", {"kind": "readings", "uploads": file}).url

    first = upload(5000)
    assert "No column is a known series" in client.get(first).text
    confirm_at = client.get(first, {"times": "", "contract": "B1", "column_2": "metered"}).context["confirm_at"]
    assert stored(contract, "metered", "2025-04") == {}
    with committing():
        client.post(confirm_at)
    page = client.get(upload(4000), {"contract": "B1"})
    assert page.context["is_remembered"] and "Shift_JIS" in page.text
    assert [(change.before, change.after) for change in page.context["report"].changes] == [("5,000", "4,000")]


def test_a_fix_on_screen_saves_only_what_was_changed(as_user, clerk, contract):
    store_series(contract, "metered", "2025-04", 5, {(2, 1): None})
    url, data = (
        "/uploads/half-hours/?contract=B1&day=2025-04-02",
        {"metered::48": "１２．５", "shown:metered::49": "4", "metered::49": "4"},
    )
    assert "required" in as_user(clerk).post(url, data).text
    assert "is negative" in as_user(clerk).post(url, data | {"reason": "検針票", "metered::50": "-1"}).text
    as_user(clerk).post(url, data | {"reason": "検針票"})
    values = stored(contract, "metered", "2025-04")
    assert (values[2, 1], values[2, 2], Upload.objects.latest("pk").reason) == (Decimal("12.5"), 5, "検針票")
