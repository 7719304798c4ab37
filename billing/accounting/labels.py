"""The names that an export gives to accounts and tax categories. A closed month keeps those that it closed with."""

from collections.abc import Callable
from datetime import date
from functools import cache
from typing import Any, cast

import msgspec
from django.db.models import Min

from backoffice.tables.cp932 import cp932_width, fit_cp932
from backoffice.tables.output_files import csv_cell
from billing.accounting.posting import TAX_ACCOUNTS, standing_closes
from billing.models.accounting import Account, Posting, TaxLabel, TaxUse, Voucher

YAYOI_NAME_WIDTH = 24


class Labels(msgspec.Struct):
    accounts: dict[str, dict[str, Any]]
    taxes: dict[str, dict[str, str]]
    # By party code and name, where Yayoi would otherwise give it the sub-account of an earlier party.
    yayoi_names: dict[str, dict[str, str]] = {}

    @classmethod
    def current(cls) -> "Labels":
        accounts = Account.objects.values("key", "name", "code", "sub_account", "is_by_party")
        taxes = TaxLabel.objects.values("use", "yayoi", "freee", "moneyforward")
        by_use = {row["use"]: cast(dict[str, str], row) for row in taxes}
        return cls({row["key"]: dict(row) for row in accounts}, by_use, _yayoi_names())

    def sub_account(self, key: str, voucher: Voucher) -> str:
        return voucher.party_name if self.accounts[key]["is_by_party"] else self.accounts[key]["sub_account"]

    def yayoi_sub_account(self, key: str, voucher: Voucher) -> str:
        name = self.sub_account(key, voucher)
        return (
            self.yayoi_names.get(voucher.party_code, {}).get(name, name) if self.accounts[key]["is_by_party"] else name
        )

    def tax(self, target: str, key: str, line: Posting) -> str:
        label = self.taxes[line.tax_use if key in TAX_ACCOUNTS else TaxUse.OUTSIDE][target]
        label = label.replace("{rate}", line.tax_rate).replace("{share}", str(line.deductible))
        return label.replace("{share%}", f"{line.deductible}%" if line.deductible else "控不")


def yayoi_text(text: str) -> tuple[str, list[str]]:
    """As Yayoi's file can hold it, and the characters that it cannot."""
    return fit_cp932(text.replace(",", "，").replace('"', "”"))


def cut_to(text: str, width: int) -> str:
    while cp932_width(csv_cell(text)) > width:
        text = text[:-1]
    return text


def _yayoi_names() -> dict[str, dict[str, str]]:
    """The party that was booked first keeps a name, so none changes as others arrive."""
    booked = Voucher.objects.exclude(party=None).values_list("party", "party_code", "party_name")
    holders: dict[str, int] = {}
    renamed: dict[str, dict[str, str]] = {}
    for party_id, code, name, _first in booked.annotate(first=Min("number")).order_by("first"):
        text = yayoi_text(name)[0]
        for mark in ("", f"({yayoi_text(code)[0]})", f"(#{party_id})"):
            written = cut_to(text, max(0, YAYOI_NAME_WIDTH - cp932_width(mark))) + mark
            if cp932_width(written) <= YAYOI_NAME_WIDTH and holders.setdefault(written, party_id) == party_id:
                break
        if mark:
            renamed.setdefault(code, {})[name] = written
    return renamed


def labels_by_day() -> Callable[[date], Labels]:
    closes, current = list(standing_closes().values_list("month", "labels_json")), Labels.current()

    @cache
    def labels_on(day: date) -> Labels:
        kept = next((text for month, text in closes if day.replace(day=1) <= month), None)
        return msgspec.json.decode(kept, type=Labels) if kept else current

    return labels_on
