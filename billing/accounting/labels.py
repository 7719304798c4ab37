"""The names that an export gives to accounts and tax categories. A closed month keeps those that it closed with."""

from collections.abc import Callable
from datetime import date
from functools import cache
from typing import Any, cast

import msgspec

from billing.accounting.posting import TAX_ACCOUNTS, standing_closes
from billing.models.accounting import Account, Posting, TaxLabel, TaxUse, Voucher


class Labels(msgspec.Struct):
    accounts: dict[str, dict[str, Any]]
    taxes: dict[str, dict[str, str]]

    @classmethod
    def current(cls) -> "Labels":
        accounts = Account.objects.values("key", "name", "code", "sub_account", "is_by_party")
        taxes = TaxLabel.objects.values("use", "yayoi", "freee", "moneyforward")
        return cls(
            {row["key"]: dict(row) for row in accounts}, {row["use"]: cast(dict[str, str], row) for row in taxes}
        )

    def sub_account(self, key: str, voucher: Voucher) -> str:
        return voucher.party_name if self.accounts[key]["is_by_party"] else self.accounts[key]["sub_account"]

    def tax(self, target: str, key: str, line: Posting) -> str:
        label = self.taxes[line.tax_use if key in TAX_ACCOUNTS else TaxUse.OUTSIDE][target]
        return label.replace("{rate}", line.tax_rate).replace("{share}", str(line.deductible))


def labels_by_day() -> Callable[[date], Labels]:
    closes, current = list(standing_closes().values_list("month", "labels_json")), Labels.current()

    @cache
    def labels_on(day: date) -> Labels:
        kept = next((text for month, text in closes if day.replace(day=1) <= month), None)
        return msgspec.json.decode(kept, type=Labels) if kept else current

    return labels_on
