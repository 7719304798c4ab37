"""Reading 振込入金通知 (type 01, formats A and B) and 入出金取引明細 (type 03). A file is read whole, or refused."""

import csv
import re
from collections.abc import Collection, Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date

from django.utils.translation import gettext as _

from backoffice.errors import Fault, FileRefused
from backoffice.tables import limits
from backoffice.tables.cells import BadCell, quoted
from billing.banking.zengin_records import cut, layout, split_records
from billing.models.banking import BankLine, StatementBalance
from tariffs.periods import add_months

_HEADER = "kind:1 type:2 coding:1 made:6 first:6 last:6 bank:4 bank_name:15 branch:3 branch_name:15"
LAYOUTS = {
    ("01", "1"): layout(f"{_HEADER} account_type:1 account:7"),
    ("01", "2"): layout(
        "kind:1 serial:6 booked:6 value:6 amount:10 cheques:10 code:10 name:48 bank:15 branch:15 cancel:1 rest:44"
    ),
    ("01", "8"): layout("kind:1 count:6 sum:12 cancelled:6 cancelled_sum:12"),
    ("03", "1"): layout(f"{_HEADER} spare:3 account_type:1 account:10 holder:40 sign:1 book:1 balance:14"),
    ("03", "2"): layout(
        "kind:1 serial:8 booked:6 value:6 way:1 category:2 amount:12 cheques:12 presented:6 returned:6 paper:1"
        " paper_number:7 office:3 code:10 name:48 bank:15 branch:15 summary:20 rest:20"
    ),
    ("03", "8"): layout("kind:1 count:6 sum:13 out:6 out_sum:13 sign:1 balance:14 records:7"),
}
MOST_BYTES = 200 * limits.MB
REIWA, HEISEI, WESTERN = 2018, 1988, 2000
YEARS_BACK = 10
CORRECTION = "19"
# Format B has two 12-digit amounts where A has its EDI text.
FORMAT_B = re.compile(r"([0-9]{12})[0-9]{12}(.*)", re.DOTALL)


@dataclass
class Statement:
    name: str
    file_type: str = ""
    lines: list[BankLine] = field(default_factory=list)
    total_has_cancellations: bool = False
    # The first booking day that the file covers, by account.
    first_days: dict[str, date] = field(default_factory=dict)
    balances: list[StatementBalance] = field(default_factory=list)


def read_statement(name: str, content: bytes, *, today: date, western_accounts: Collection[str] = ()) -> Statement:
    reader = _Reader(Statement(name), today, western_accounts)
    records = split_records(name, content)
    for number, record in enumerate(records, 1):
        reader.read(number, record)
    if reader.expected:
        reader.fault(len(records), _("The file ends before its end record. It may be cut short: download it again."))
    if reader.faults:
        raise FileRefused(reader.faults)
    return reader.statement


class _Reader:
    def __init__(self, statement: Statement, today: date, western_accounts: Collection[str]) -> None:
        self.statement, self.today, self.western_accounts = statement, today, western_accounts
        self.faults: list[Fault] = []
        self.expected, self.account = "1", ""
        self.header: dict[str, str] = {}
        # None once a line of the group cannot be read: its totals would only repeat that fault.
        self.group: list[BankLine] | None = []

    def fault(self, number: int, cause: str) -> None:
        self.faults.append(Fault(self.statement.name, cause, number))

    def read(self, number: int, record: bytes) -> None:
        kind = record.lstrip(b'"')[:1].decode("latin-1")
        if not kind or kind not in self.expected:
            self.fault(number, _("A record is out of place, or of the wrong length. The file is damaged."))
            raise FileRefused(self.faults)
        self.expected = {"1": "28", "2": "28", "8": "19", "9": ""}[kind]
        if kind == "9":
            return
        try:
            if kind == "1":
                self._read_header(record)
                return
            fields = cut(record, LAYOUTS[self.header["type"], kind])
            if kind == "8":
                self._check_trailer(fields)
            elif (line := self._line(number, fields)) and self.group is not None:
                self.group.append(line)
                self.statement.lines.append(line)
        except (BadCell, csv.Error) as error:
            self.fault(number, str(error))
            self.group = None
            if kind == "1":
                raise FileRefused(self.faults) from None

    def _read_header(self, record: bytes) -> None:
        file_type = cut(record, LAYOUTS["01", "1"])["type"].zfill(2)
        if (file_type, "1") not in LAYOUTS:
            raise BadCell(_("It is not a Zengin 振込入金通知 (type 01) or 入出金取引明細 (type 03)."))
        self.header, self.group = cut(record, LAYOUTS[file_type, "1"]) | {"type": file_type}, []
        if self.header["account_type"] in ("5", "6", "7"):
            raise BadCell(_("Statements of notice and time deposits cannot be read."))
        bank, branch, account = (_digits(self.header[name], 10) for name in ("bank", "branch", "account"))
        self.account = f"{bank:04}-{branch:03}-{account}"[:20]
        self.statement.file_type = file_type
        with suppress(BadCell):
            self.statement.first_days.setdefault(self.account, self._day(self.header["first"]))

    def _line(self, number: int, fields: dict[str, str]) -> BankLine:
        amount, remarks = _digits(fields["amount"]), fields["rest"]
        if self.header["type"] == "03":
            if fields["way"] not in ("1", "2"):
                raise BadCell(_("The record is neither money in nor money out."))
            is_in, is_correction = fields["way"] == "1", fields["category"] == CORRECTION
            is_in, cancels = is_in and not is_correction, is_correction and not is_in
            remarks = f"{fields['summary']} {remarks}"
        else:
            if fields["cancel"] not in ("", "0", "1"):
                raise BadCell(_("The cancellation flag is neither 1 nor empty."))
            is_in, cancels = fields["cancel"] != "1", fields["cancel"] == "1"
            if longer := FORMAT_B.fullmatch(remarks):
                amount, remarks = amount or int(longer[1]), longer[2]
        if not amount:
            raise BadCell(_("The amount is zero."))
        line = BankLine(
            record=number,
            account=self.account,
            file_type=self.header["type"],
            serial=fields["serial"].lstrip("0")[:8],
            booked_on=self._day(fields["booked"]),
            value_on=self._day(fields["value"] if fields["value"].strip("0") else fields["booked"]),
            amount=amount,
            is_money_in=is_in,
            is_cancellation=cancels,
            payer_code=fields["code"].lstrip("0")[:10],
            payer_name=fields["name"][:48],
            remarks=" ".join(f"{fields['bank']} {fields['branch']} {remarks}".split())[:100],
        )
        line.is_put_back = fields.get("way") == "1" and not is_in
        return line

    def _check_trailer(self, fields: dict[str, str]) -> None:
        if self.group is None:
            return
        stated = (_digits(fields["count"]), _digits(fields["sum"], 13))
        if self.header["type"] == "03":
            money_in = _totals(line for line in self.group if line.signed_amount > 0)
            money_out = _totals(line for line in self.group if line.signed_amount < 0)
            _compare(stated, money_in)
            _compare((_digits(fields["out"]), _digits(fields["out_sum"], 13)), money_out)
            if self.header["sign"] in ("1", "2") and fields["sign"] in ("1", "2"):
                opening, closing = (
                    _digits(at["balance"], 14) * (-1 if at["sign"] == "2" else 1) for at in (self.header, fields)
                )
                if (opening or closing) and opening + money_in[1] - money_out[1] != closing:
                    raise BadCell(_("The opening balance and the records do not come to the closing balance."))
                if opening + money_in[1] - money_out[1] == closing and (opening or closing):
                    self._note_balance(self.group, opening, closing)
            return
        cancelled = _totals(line for line in self.group if line.is_cancellation)
        if cancelled[0] and stated == _totals(self.group):
            self.statement.total_has_cancellations = True
        else:
            _compare(stated, _totals(line for line in self.group if not line.is_cancellation))
        if any(stated := (_digits(fields["cancelled"] or "0"), _digits(fields["cancelled_sum"] or "0"))):
            _compare(stated, cancelled)

    def _note_balance(self, lines: list[BankLine], opening: int, closing: int) -> None:
        days = [line.booked_on for line in lines]
        for name in ("first", "last"):
            with suppress(BadCell):
                days.append(self._day(self.header[name]))
        if days:
            figures = {"first_day": min(days), "last_day": max(days), "opening": opening, "closing": closing}
            self.statement.balances.append(StatementBalance(account=self.account, **figures))

    def _day(self, text: str) -> date:
        year, month, day = _digits(text, 6) // 10000, _digits(text, 6) // 100 % 100, _digits(text, 6) % 100
        for base in [WESTERN] if self.account in self.western_accounts else [REIWA, HEISEI]:
            with suppress(ValueError):
                found = date(base + year, month, day)
                in_era = base != HEISEI or found < date(REIWA + 1, 5, 1)
                if in_era and add_months(self.today, -12 * YEARS_BACK) <= found <= self.today:
                    return found
        cause = _(
            "%(text)s is not a date in the last ten years."
            " If the bank writes Western years, add %(account)s as a statement account."
        )
        raise BadCell(cause % {"text": quoted(text), "account": self.account})


def _digits(text: str, most: int = 12) -> int:
    if not re.fullmatch(f"[0-9]{{1,{most}}}", text):
        raise BadCell(_("%(text)s should be digits. The file is damaged.") % {"text": quoted(text)})
    return int(text)


def _totals(lines: Iterable[BankLine]) -> tuple[int, int]:
    amounts = [line.amount for line in lines]
    return len(amounts), sum(amounts)


def _compare(stated: tuple[int, int], found: tuple[int, int]) -> None:
    if stated != found:
        cause = _(
            "The trailer says %(count)s record(s) and %(sum)s yen, but the file has %(found)s and %(found_sum)s yen."
        )
        names = ("count", "sum", "found", "found_sum")
        raise BadCell(cause % {name: f"{value:,}" for name, value in zip(names, (*stated, *found), strict=True)})
