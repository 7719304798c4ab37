"""Writing vouchers. Callers describe money as if the party were the payer; `posting` mirrors it when it is not."""

import hashlib
from collections.abc import Iterable, Sequence
from datetime import date
from operator import attrgetter
from typing import Any, NamedTuple

import msgspec
from django.contrib.auth.models import User
from django.db.models import QuerySet

from backoffice import audit
from backoffice.bulk import insert_many
from backoffice.locks import exclusive
from backoffice.numbering import take_numbers
from backoffice.roles import STAFF, require_role
from billing.models.accounting import MonthClose, Posting, Voucher
from contracts.models import Party
from tariffs.periods import add_months

MIRRORED = {
    "receivable": "payable",
    "advance_received": "advance_paid",
    "sales": "purchases",
    "interest_receivable": "interest_payable",
    "interest_accrued": "interest_accrued_payable",
    "interest_income": "interest_expense",
    "interest_waived": "written_back",
    "written_off": "written_back",
}
TAX_ACCOUNTS = {"sales": "tax_collected", "purchases": "tax_paid"}
# The journal is for Japanese books, so memos are Japanese whoever posts them. Each is for money in, then money out.
MEMOS: dict[str, tuple[str, str]] = {
    Voucher.Kind.PAYMENT: ("入金", "支払"),
    Voucher.Kind.REVERSAL: ("入金取消", "支払取消"),
    Voucher.Kind.ADVANCE: ("前受金充当", "前払金充当"),
    Voucher.Kind.REFUND: ("過入金返金", "過払金戻入"),
    Voucher.Kind.WRITE_OFF: ("債権償却", "債務消却"),
    Voucher.Kind.DEPOSIT: ("保証金受入", "保証金返還"),
    Voucher.Kind.ACCRUAL: ("延滞利息計上", "支払延滞利息計上"),
    Voucher.Kind.WAIVER: ("延滞利息免除", "支払延滞利息免除"),
}
POSTING_FIELDS = ("debit", "credit", "amount", "tax", "tax_use", "tax_rate", "deductible")


class Entry(NamedTuple):
    kind: str
    on: date
    party_id: int
    memo: str
    postings: list[Posting]
    document_id: int | None = None
    payment_id: int | None = None


def posting(direction: str, debit: str, credit: str, amount: int, **tax: Any) -> Posting:
    """A negative amount swaps the sides."""
    if direction == "out":
        debit, credit = MIRRORED.get(credit, credit), MIRRORED.get(debit, debit)
    if amount < 0:
        debit, credit = credit, debit
    return Posting(debit=debit, credit=credit, amount=abs(amount), **tax)


@exclusive()
def post(entries: Sequence[Entry], *, by: User) -> None:
    """What concerns a closed month is booked on the first open day."""
    require_role(by, STAFF)
    if not entries:
        return
    first_open = first_open_day()
    parties = Party.objects.filter(pk__in={entry.party_id for entry in entries}).values_list("pk", "code", "name")
    names = {pk: {"party_code": code, "party_name": name} for pk, code, name in parties}
    vouchers = []
    for number, entry in zip(take_numbers("voucher", len(entries)), entries, strict=True):
        for line in entry.postings:
            line.voucher_id = number
        vouchers.append(
            Voucher(
                number=number,
                kind=entry.kind,
                booked_on=max(entry.on, first_open),
                belongs_on=entry.on if entry.on < first_open else None,
                party_id=entry.party_id,
                memo=entry.memo,
                document_id=entry.document_id,
                payment_id=entry.payment_id,
                digest=postings_digest(map(attrgetter(*POSTING_FIELDS), entry.postings)),
                **names[entry.party_id],
            )
        )
    insert_many(vouchers)
    insert_many([line for entry in entries for line in entry.postings])
    audit.record_many(
        (audit.Event("voucher.posted", voucher, after={"memo": voucher.memo}, seal=True) for voucher in vouchers), by=by
    )


def postings_digest(rows: Iterable[Sequence[Any]]) -> str:
    return hashlib.sha256(msgspec.json.encode(list(rows), enc_hook=str)).hexdigest()[:32]


def standing_closes() -> QuerySet[MonthClose]:
    return MonthClose.objects.filter(reopens=None, reopening=None).order_by("month")


def first_open_day() -> date:
    month = standing_closes().values_list("month", flat=True).last()
    return add_months(month, 1) if month else date.min
