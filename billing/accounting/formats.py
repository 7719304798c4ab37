"""The journal as each target takes it. What a target cannot hold is split, or changed and named in `notes`."""

import sys
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any, ClassVar

from django.utils.translation import gettext as _

from backoffice.bulk import batched
from billing.accounting.balances import journal_lines
from billing.accounting.labels import YAYOI_NAME_WIDTH, cut_to, labels_by_day, yayoi_text
from billing.accounting.posting import TAX_ACCOUNTS
from billing.models.accounting import Posting, TaxUse, Voucher

GENERIC_COLUMNS = (
    *("voucher", "date", "account", "party", "debit", "credit", "memo"),
    *("account_name", "account_code", "sub_account", "party_name", "tax_use", "tax_rate"),
)
FREEE_SIDE = (
    "勘定科目 科目コード 補助科目 取引先 取引先コード 部門 品目 メモタグ"
    " セグメント1 セグメント2 セグメント3 金額 税区分 税額"
)
MONEYFORWARD_SIDE = "勘定科目 補助科目 部門 取引先 税区分 インボイス 金額(円) 税額"

TRADE_ACCOUNTS = ("sales", "purchases")
NO_INVOICE_LABEL = (TaxUse.OUTSIDE, TaxUse.OLD_PURCHASE, TaxUse.OLD_PURCHASE_REFUND)

# The rows that must stay together in one file.
Block = list[list[Any]]


def _both_sides(columns: str) -> list[str]:
    return [side + column for side in ("借方", "貸方") for column in columns.split()]


class Generic:
    header: ClassVar[Sequence[str] | None] = GENERIC_COLUMNS
    encoding, line_end = "utf-8", "\n"
    most_rows = most_bytes = sys.maxsize

    def __init__(self) -> None:
        self.labels_on = labels_by_day()
        self.notes: dict[str, None] = {}

    def blocks(self, voucher: Voucher, postings: Sequence[Posting]) -> Iterator[Block]:
        labels, rows = self.labels_on(voucher.booked_on), []
        for entry in postings:
            for key, debit, credit in journal_lines(entry.debit, entry.credit, entry.amount, entry.tax):
                names = (labels.accounts[key]["name"], labels.accounts[key]["code"], labels.sub_account(key, voucher))
                is_labelled = key in TRADE_ACCOUNTS or (key in TAX_ACCOUNTS and entry.tax_use != TaxUse.OUTSIDE)
                tax = (entry.tax_use, entry.tax_rate) if is_labelled else ("", "")
                keys = (voucher.number, voucher.booked_on, key, voucher.party_code)
                rows.append([*keys, debit, credit, voucher.memo, *names, voucher.party_name, *tax])
        yield rows


class Freee(Generic):
    header = ("[表題行]", "日付", "伝票番号", "決算整理仕訳", *_both_sides(FREEE_SIDE), "摘要")
    encoding, line_end = "utf-8-sig", "\r\n"
    most_rows, most_bytes = 49_999, 60_000_000

    def blocks(self, voucher: Voucher, postings: Sequence[Posting]) -> Iterator[Block]:
        labels = self.labels_on(voucher.booked_on)

        def side(key: str, entry: Posting) -> list[Any]:
            account = labels.accounts[key]
            names = [account["name"], account["code"], account["sub_account"], voucher.party_name, voucher.party_code]
            return [*names, *[""] * 6, entry.amount, labels.tax("freee", key, entry), entry.tax * (key in TAX_ACCOUNTS)]

        start = ["[明細行]", f"{voucher.booked_on:%Y/%m/%d}", voucher.number, ""]
        yield [[*start, *side(entry.debit, entry), *side(entry.credit, entry), voucher.memo] for entry in postings]


class MoneyForward(Generic):
    header = (
        *(
            "取引No",
            "取引日",
            *_both_sides(MONEYFORWARD_SIDE),
            "摘要",
            "仕訳メモ",
            "タグ",
            "MF仕訳タイプ",
            "決算整理仕訳",
        ),
        *("作成日時", "作成者", "最終更新日時", "最終更新者"),
    )
    encoding, line_end = "utf-8-sig", "\r\n"

    def blocks(self, voucher: Voucher, postings: Sequence[Posting]) -> Iterator[Block]:
        labels = self.labels_on(voucher.booked_on)

        def side(key: str, entry: Posting) -> list[Any]:
            invoice = ""
            if key == "purchases" and entry.tax_use not in NO_INVOICE_LABEL:
                invoice = {None: "適格", 0: "控除なし"}.get(entry.deductible, f"{entry.deductible}%控除")
            names = [labels.accounts[key]["name"], labels.sub_account(key, voucher), "", voucher.party_name]
            return [*names, labels.tax("moneyforward", key, entry), invoice, entry.amount, 0]

        start = [voucher.number, f"{voucher.booked_on:%Y/%m/%d}"]
        yield [
            [*start, *side(entry.debit, entry), *side(entry.credit, entry), voucher.memo, *[""] * 8]
            for entry in postings
        ]


class Yayoi(Generic):
    """Written to the online edition's limits, which are the tighter ones."""

    header = None
    encoding, line_end = "cp932", "\r\n"
    most_rows, most_bytes = 1_000, 1_000_000
    MOST_YEN, MOST_VOUCHER_ROWS, MOST_NUMBER, MOST_MEMO = 999_999_999, 20, 999_999, 30

    def blocks(self, voucher: Voucher, postings: Sequence[Posting]) -> Iterator[Block]:
        labels = self.labels_on(voucher.booked_on)

        def side(key: str, entry: Posting, amount: int, tax: int) -> list[Any]:
            names = (labels.accounts[key]["name"], labels.yayoi_sub_account(key, voucher))
            category = self._fitted(labels.tax("yayoi", key, entry), 32)
            return [
                *(self._fitted(name, YAYOI_NAME_WIDTH) for name in names),
                "",
                category,
                amount,
                tax if key in TAX_ACCOUNTS and entry.tax else "",
            ]

        sides = [
            [*side(entry.debit, entry, *part), *side(entry.credit, entry, *part)]
            for entry in postings
            for part in self._parts(voucher, entry)
        ]
        # The long memo has the number, and whatever the short one has no room for.
        memo = self._fitted(f"#{voucher.number} {voucher.memo}", 180)
        short = self._fitted(voucher.memo, 180)[: self.MOST_MEMO]
        number = voucher.number if voucher.number <= self.MOST_NUMBER else ""
        for rows in batched(sides, self.MOST_VOUCHER_ROWS):
            flags = [2111] if len(rows) == 1 else [2110, *[2100] * (len(rows) - 2), 2101]
            yield [
                [flag, number, "", f"{voucher.booked_on:%Y/%m/%d}", *row, short, "", "", 3, "", memo, 0, 0, "no"]
                for flag, row in zip(flags, rows, strict=True)
            ]

    def _parts(self, voucher: Voucher, entry: Posting) -> Iterator[tuple[int, int]]:
        """Amounts that fit, each with its share of the tax. Both add up exactly."""
        edges = [*range(0, entry.amount, self.MOST_YEN), entry.amount]
        if len(edges) > 2:
            note = _("Voucher %(number)d: %(amount)s yen is split over %(count)d rows.")
            self.notes[note % {"number": voucher.number, "amount": f"{entry.amount:,}", "count": len(edges) - 1}] = None
        for low, high in pairwise(edges):
            yield high - low, entry.tax * high // entry.amount - entry.tax * low // entry.amount

    def _fitted(self, text: str, width: int) -> str:
        fitted, lost = yayoi_text(text)
        if lost:
            note = _("“%(text)s”: Shift_JIS has no %(characters)s, so 〓 stands in.")
            self.notes[
                note % {"text": text, "characters": " ".join(f"{char} (U+{ord(char):04X})" for char in lost)}
            ] = None
        if (cut := cut_to(fitted, width)) != fitted:
            note = _("“%(text)s” is too long for Yayoi, and is written as “%(cut)s”.")
            self.notes[note % {"text": text, "cut": cut}] = None
        return cut


FORMATS: dict[str, type[Generic]] = {
    "generic": Generic,
    "xlsx": Generic,
    "yayoi": Yayoi,
    "freee": Freee,
    "moneyforward": MoneyForward,
}
