"""Writing 総合振込 (type 21)."""

from collections.abc import Mapping, Sequence
from datetime import date
from itertools import pairwise
from typing import Any

from backoffice.kana import bank_text
from billing.banking.zengin_records import join, layout
from billing.models.company import CompanyProfile
from contracts.models import BankAccount

HEADER = layout(
    "#kind:1 #type:2 #coding:1 #requester:10 account_holder:40 #day:4 #bank_code:4 bank_name:15 #branch_code:3"
    " branch_name:15 #account_type:1 #account_number:7 spare:17"
)
DATA = layout(
    "#kind:1 #bank_code:4 bank_name:15 #branch_code:3 branch_name:15 #clearing_house:4 #account_type:1"
    " #account_number:7 account_holder:30 #amount:10 #new:1 #code_1:10 #code_2:10 #manner:1 spare:8"
)
TRAILER = layout("#kind:1 #count:6 #sum:12 spare:101")
END = layout("#kind:1 spare:119")
MOST_PER_TRANSFER = 10**10 - 1
MOST_PER_GROUP = 10**12 - 1
ACCOUNT_TYPES = {"ordinary": 1, "current": 2, "savings": 4, "other": 9}
NEEDED = ("bank_code", "branch_code", "account_type", "account_number", "account_holder")
BY_WIRE = 7


def lacking_details(account: BankAccount) -> list[str]:
    return [
        str(getattr(account._meta.get_field(name), "verbose_name", name))
        for name in NEEDED
        if not getattr(account, name)
    ]


def split_amount(amount: int) -> list[int]:
    return [high - low for low, high in pairwise([*range(0, amount, MOST_PER_TRANSFER), amount])]


def account_fields(account: BankAccount, name_width: int) -> dict[str, Any]:
    """Bank and branch names are optional, and are left out unless they are in kana and fit."""
    fields: dict[str, Any] = {name: getattr(account, name) for name in NEEDED}
    for name in ("bank_name", "branch_name"):
        text, illegal = bank_text(getattr(account, name))
        fields[name] = "" if illegal or len(text) > 15 or set(text) & set("().") else text
    holder = bank_text(account.account_holder)[0]
    # Banks compare only what fits. A kana must not be parted from its voicing mark.
    holder = holder[: name_width - (holder[name_width : name_width + 1] in ("ﾞ", "ﾟ"))]
    return fields | {"account_holder": holder, "account_type": ACCOUNT_TYPES[account.account_type]}


def is_payee(account: BankAccount, transfer: Mapping[str, Any]) -> bool:
    if lacking_details(account):
        return False
    fields = account_fields(account, 30)
    return all(fields[name] == transfer[name] for name in NEEDED)


def is_payer(company: CompanyProfile, pay_on: date, content: bytes) -> bool:
    """Whether the file's header is the one that would be written now."""
    return not lacking_details(company) and content.startswith(_header(company, pay_on))


def write_transfers(company: CompanyProfile, pay_on: date, transfers: Sequence[Mapping[str, Any]]) -> bytes:
    """A total too large for one trailer starts another group."""
    groups: list[list[Mapping[str, Any]]] = [[]]
    total = 0
    for transfer in transfers:
        if (total := total + transfer["amount"]) > MOST_PER_GROUP:
            groups.append([])
            total = transfer["amount"]
        groups[-1].append(transfer)
    records = []
    for group in groups:
        records.append(_header(company, pay_on))
        records += [join({**transfer, "kind": 2, "manner": BY_WIRE}, DATA) for transfer in group]
        records.append(join({"kind": 8, "count": len(group), "sum": sum(row["amount"] for row in group)}, TRAILER))
    line_end = b"\r\n" if company.payment_file_line_ends else b""
    return b"".join(record + line_end for record in [*records, join({"kind": 9}, END)])


def _header(company: CompanyProfile, pay_on: date) -> bytes:
    header = {"kind": 1, "type": 21, "requester": company.requester_code, "day": f"{pay_on:%m%d}"}
    return join(header | account_fields(company, 40), HEADER)
