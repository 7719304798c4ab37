"""The sample company's files. Every company, price and reading is made up."""

import random
from collections.abc import Sequence
from datetime import date, timedelta
from decimal import Decimal
from math import pi, sin
from typing import Any

from backoffice.kana import bank_text
from billing.banking.zengin_records import RECORD_BYTES, join
from billing.banking.zengin_statements import LAYOUTS, REIWA
from billing.invoicing.printed_names import BANK_FIELDS
from tariffs.periods import SLOTS_PER_DAY, Period, add_months

Rows = list[list[Any]]
PARTIES = [
    ("0012", "あおば見本電力株式会社", "アオバミホンデンリョク（カ", "福岡県福岡市見本町1-2-3"),
    ("0020", "株式会社みなと見本エナジー", "カ）ミナトミホンエナジー", "福岡県北九州市見本区4-5"),
    ("0031", "さくら見本製紙株式会社", "サクラミホンセイシ（カ", "熊本県八代市見本町6-7"),
    ("0045", "ひかり見本パワー合同会社", "ヒカリミホンパワー（ド", "大分県大分市見本8-9"),
    ("0058", "つばき見本化学株式会社", "ツバキミホンカガク（カ", "宮崎県延岡市見本町10"),
]
# code, party, type, schedules, contract kW, loss rate, voltage, path, area
CONTRACTS = [
    ("T-101", "0012", "transfer", "backup-supply surplus-purchase", 12300, "", "", "", ""),
    ("T-102", "0020", "transfer", "backup-supply", 8000, "", "", "", ""),
    ("L-201", "0012", "receiving", "change-levy", "", "", "", "KANMON-E", ""),
    ("C-301", "0045", "connection", "surplus-purchase", 20000, "3.8", "", "", ""),
    ("M-401", "0045", "transfer", "imbalance-shortage imbalance-surplus", 6000, "", "", "", "kyushu"),
    ("A-501", "0031", "retail", "ancillary", "", "", "extra-high", "", ""),
    ("A-502", "0058", "retail", "ancillary", "", "", "high", "", ""),
]
SERIES = ["notified", "metered", "demand", "plan_d7", "plan_d1", "notified_d1", "delivered"]


def registration_number(seed: int) -> str:
    from stdnum.jp import cn

    digits = f"{999_000_000_000 + seed}"
    return f"T{cn.calc_check_digit(digits)}{digits}"


def master_data(months: Sequence[date]) -> dict[str, Rows]:
    start, middle = add_months(months[0], -1) + timedelta(days=9), months[2] + timedelta(days=17)
    bank = ["9999", "ミホン", "001", "ホンテン", "ordinary"]
    terms = ["contract_kw", "loss_rate", "voltage", "path", "area"]
    return {
        "parties": [
            ["code", "name", "kana", "address", "registration_number", *BANK_FIELDS],
            *([*party, registration_number(int(party[0])), *bank, f"100{party[0]}", party[2]] for party in PARTIES),
        ],
        "paths": [["code", "name"], ["KANMON-E", "関門連系線（東向き）"]],
        "contracts": [
            ["code", "party", "type", "schedules", *terms, "starts_on"],
            *([*contract, start if contract[0] == "A-501" else months[0]] for contract in CONTRACTS),
        ],
        "generators": [
            ["contract", "name", "connected_on", "rated_kw"],
            ["A-501", "1号タービン", start, 18000],
            ["A-501", "2号タービン", middle, 9500],
            ["A-502", "ガスエンジン", months[0], 1900],
        ],
        "deductions": [["contract", "ground", "starts_on", "kw"], ["A-501", "standby", start, 4000]],
        "reading-days": [
            ["contract", "read_on"],
            *(["A-501", add_months(start, later) + timedelta(days=9)] for later in range(len(months) + 4)),
        ],
        "exemptions": [
            ["contract", "reason", "starts_at", "ends_at"],
            ["L-201", "generator-failure", f"{middle} 09:00", f"{middle} 15:00"],
        ],
        "dispatch-orders": [["contract", "starts_at", "ends_at"], ["C-301", f"{middle} 11:00", f"{middle} 14:00"]],
        "generator-failures": [
            ["contract", "failed_at", "revised_at", "note"],
            ["T-102", f"{middle} 10:20", f"{middle} 11:10", "ボイラー停止（見本）"],
        ],
        "fuel-prices": [
            ["window_start", "crude", "lng", "coal"],
            *(
                [f"{add_months(months[0], at - 5):%Y-%m}", 68000 + 900 * at, 82000 + 1300 * (at % 4), 19500 + 250 * at]
                for at in range(len(months) + 3)
            ),
        ],
    }


def half_hourly(month: date) -> dict[str, Rows]:
    chance = random.Random(month.toordinal())
    readings: Rows = [["contract", "date", "slot", *SERIES]]
    capacity: Rows = [["path", "date", "slot", "capacity_d7", "available_d7", "capacity_d1", "available_d1"]]
    prices: Rows = [["area", "date", "slot", "shortage_price", "surplus_price"]]
    for day in Period.of_month(month).each_day():
        weather, outage = chance.randint(-25, 25), chance.random() < 0.09
        for slot in range(1, SLOTS_PER_DAY + 1):
            # Thousandths: how far into the day's peak this half-hour is.
            load = round(1000 * sin(pi * slot / SLOTS_PER_DAY) ** 2)
            for code, base in (("T-101", 4600), ("T-102", 2900), ("M-401", 2200)):
                notified = base + base * load // 4000
                lost = 350 if outage and 20 <= slot < 32 else 0
                readings.append(
                    [
                        code,
                        day,
                        slot,
                        notified,
                        notified * (1000 + weather * load // 1000 + chance.randint(-25, 22) - lost) // 1000,
                    ]
                )
            demand = 6000 + 2 * load
            readings.append(
                ["C-301", day, slot, "", demand * (1040 + weather + chance.randint(-30, 40)) // 1000, demand]
            )
            plan = 120_000 + 40 * load
            lowered = plan * chance.randint(70, 100) // 100
            readings.append(
                ["L-201", day, slot, "", "", "", plan, lowered, lowered, lowered * chance.randint(82, 100) // 100]
            )
            free = 40_000 if load > 700 and day.weekday() < 5 else 600_000
            capacity.append(["KANMON-E", day, slot, 2_400_000, free, 2_400_000, free])
            sen = 900 + abs(slot - 25) * 22 + chance.randint(0, 250)
            prices.append(["kyushu", day, slot, Decimal(sen) / 100, Decimal(sen - 40) / 100])
    return {"readings": readings, "capacity": capacity, "prices": prices}


def account_statement(lines: Sequence[tuple[date, str, int]], opening: int) -> bytes:
    """入出金取引明細, from each line's day, name and amount. Money out is negative."""
    first, last = _era(min(lines)[0]), _era(max(lines)[0])
    header = {"kind": 1, "type": "03", "coding": 0, "made": last, "first": first, "last": last, "bank": "9999"}
    account = {"branch": "001", "account_type": 1, "account": "0001234567", "sign": 1, "balance": f"{opening:014}"}
    records = [join(header | account, LAYOUTS["03", "1"])]
    for serial, (day, name, amount) in enumerate(sorted(lines), 1):
        row = {"kind": 2, "serial": f"{serial:08}", "booked": _era(day), "value": _era(day), "category": 11}
        row |= {"way": 1 if amount > 0 else 2, "amount": f"{abs(amount):012}", "name": bank_text(name)[0]}
        records.append(join(row, LAYOUTS["03", "2"]))
    credits, debits = ([abs(amount) for _day, _name, amount in lines if amount * sign > 0] for sign in (1, -1))
    trailer = {"kind": 8, "count": f"{len(credits):06}", "sum": f"{sum(credits):013}", "out": f"{len(debits):06}"}
    trailer |= {"out_sum": f"{sum(debits):013}", "sign": 1, "balance": f"{opening + sum(credits) - sum(debits):014}"}
    return _file([*records, join(trailer, LAYOUTS["03", "8"])])


def _era(day: date) -> str:
    return f"{day.year - REIWA:02}{day:%m%d}"


def _file(records: Sequence[bytes]) -> bytes:
    return b"".join(record.ljust(RECORD_BYTES) + b"\r\n" for record in [*records, b"9"])


def transfer_notice(transfers: Sequence[tuple[date, str, int]]) -> bytes:
    """振込入金通知, format A, from each transfer's day, payer and amount."""
    first, last = _era(min(transfers)[0]), _era(max(transfers)[0])
    header = {
        "kind": 1,
        "type": "01",
        "coding": 0,
        "made": last,
        "first": first,
        "last": last,
        "bank": "9999",
        "branch": "001",
    }
    records = [join(header | {"account_type": 1, "account": "1234567"}, LAYOUTS["01", "1"])]
    for serial, (day, payer, amount) in enumerate(sorted(transfers), 1):
        row = {"kind": 2, "serial": f"{serial:06}", "booked": _era(day), "value": _era(day), "amount": f"{amount:010}"}
        records.append(
            join(row | {"cheques": "0" * 10, "name": bank_text(payer)[0], "bank": "ﾐﾎﾝ"}, LAYOUTS["01", "2"])
        )
    trailer = {"kind": 8, "count": f"{len(transfers):06}", "sum": f"{sum(row[2] for row in transfers):012}"}
    return _file([*records, join(trailer, LAYOUTS["01", "8"])])
