"""Writing vouchers. Callers describe money as if the party were the payer; `posting` mirrors it when it is not."""

import hashlib
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from operator import attrgetter
from typing import Any, NamedTuple

import msgspec
from django.contrib.auth.models import User
from django.db.models import F, Q, QuerySet

from backoffice import audit
from backoffice.bulk import among, insert_many
from backoffice.locks import exclusive
from backoffice.numbering import take_numbers
from backoffice.roles import STAFF, require_role
from billing.models.accounting import AgeingEntry, MonthClose, Posting, Voucher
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
    "recovered": "written_back",
}
TAX_ACCOUNTS = {
    "sales": "tax_collected",
    "purchases": "tax_paid",
    "written_off": "tax_collected",
    "recovered": "tax_collected",
}
# These can take an earlier voucher back. The others are new facts, and keep their own day if it is open.
TAKE_BACKS = {
    *(Voucher.Kind.CORRECTION, Voucher.Kind.REVERSAL, Voucher.Kind.ADVANCE, Voucher.Kind.WRITE_OFF),
    *(Voucher.Kind.ACCRUAL, Voucher.Kind.WAIVER, Voucher.Kind.SUSPENSE),
}
# The journal is for Japanese books, so memos are Japanese whoever posts them. Each is for money in, then money out.
MEMOS: dict[str, tuple[str, str]] = {
    Voucher.Kind.PAYMENT: ("入金", "支払"),
    Voucher.Kind.REVERSAL: ("入金取消", "支払取消"),
    Voucher.Kind.ADVANCE: ("前受金充当", "前払金充当"),
    Voucher.Kind.REFUND: ("過入金返金", "過払金戻入"),
    Voucher.Kind.WRITE_OFF: ("債権償却", "債務消却"),
    Voucher.Kind.SUSPENSE: ("仮受金計上", "仮受金戻し"),
    Voucher.Kind.SET_OFF: ("相殺", "相殺"),
    Voucher.Kind.TRANSFER: ("残高振替", "残高振替"),
    Voucher.Kind.DEPOSIT: ("保証金受入", "保証金返還"),
    Voucher.Kind.ACCRUAL: ("延滞利息計上", "支払延滞利息計上"),
    Voucher.Kind.WAIVER: ("延滞利息免除", "支払延滞利息免除"),
}
POSTING_FIELDS = ("debit", "credit", "amount", "tax", "tax_use", "tax_rate", "deductible")


class Owed(NamedTuple):
    """A change in what is owed on one obligation."""

    direction: str
    document_id: int
    is_interest: bool
    due_on: date
    amount: int


class Entry(NamedTuple):
    """One with no postings makes no voucher: it only moves what is owed between obligations or due dates."""

    kind: str
    on: date
    party_id: int | None
    memo: str
    postings: list[Posting]
    document_id: int | None = None
    payment_id: int | None = None
    owed: Sequence[Owed] = ()
    bank_line_id: int | None = None
    moves_id: int | None = None
    # Only to move a late booking back.
    booked_on: date | None = None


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
    days = list(_booking_days(entries))
    _write_vouchers([(entry, day) for entry, day in zip(entries, days, strict=True) if entry.postings], by)
    insert_many(
        [
            AgeingEntry(
                party_id=entry.party_id,
                booked_on=day,
                belongs_on=entry.on if day != entry.on else None,
                **owed._asdict(),
            )
            for entry, day in zip(entries, days, strict=True)
            for owed in entry.owed
            if owed.amount and entry.party_id
        ]
    )


def late_vouchers() -> QuerySet[Voucher]:
    """Those that stand after their own day. One that was moved and the twin that takes it back come to nothing."""
    stands = Q(moves=None) | Q(booked_on__lt=F("moves__booked_on"))
    return Voucher.objects.filter(stands, belongs_on__isnull=False, moved_by=None)


def _booking_days(entries: Sequence[Entry]) -> Iterator[date]:
    """After a reopening, late vouchers stand beyond the first open day. Nothing takes one back before it."""
    first_open = first_open_day()
    beyond: dict[int | None, list[tuple[date, date]]] = defaultdict(list)
    late = late_vouchers().filter(booked_on__gt=first_open).values_list("party_id", "belongs_on", "booked_on")
    for party_id, belongs_on, booked_on in late.distinct():
        beyond[party_id].append((belongs_on or booked_on, booked_on))
    for entry in entries:
        earlier = beyond.get(entry.party_id, ()) if entry.kind in TAKE_BACKS else ()
        yield entry.booked_on or max(entry.on, first_open, *(booked for own, booked in earlier if own <= entry.on))


def _write_vouchers(dated: Sequence[tuple[Entry, date]], by: User) -> None:
    parties = Party.objects.filter(pk__in=among(entry.party_id for entry, _day in dated))
    names: dict[int | None, tuple[str, str]] = {
        pk: (code, name) for pk, code, name in parties.values_list("pk", "code", "name")
    }
    vouchers = []
    for number, (entry, day) in zip(take_numbers("voucher", len(dated)), dated, strict=True):
        for line in entry.postings:
            line.voucher_id = number
        party_code, party_name = names.get(entry.party_id, ("", ""))
        vouchers.append(
            Voucher(
                number=number,
                kind=entry.kind,
                booked_on=day,
                belongs_on=entry.on if day != entry.on else None,
                party_id=entry.party_id,
                party_code=party_code,
                party_name=party_name,
                memo=entry.memo,
                document_id=entry.document_id,
                payment_id=entry.payment_id,
                bank_line_id=entry.bank_line_id,
                moves_id=entry.moves_id,
                digest=postings_digest(map(attrgetter(*POSTING_FIELDS), entry.postings)),
            )
        )
    insert_many(vouchers)
    insert_many([line for entry, _day in dated for line in entry.postings])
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
