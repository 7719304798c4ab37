"""What each party owed on a day, as it was booked. These add up to the control accounts, and a close fixes them."""

from collections import Counter
from collections.abc import Collection
from datetime import date, timedelta
from itertools import pairwise
from typing import Any, NamedTuple

from django.db.models import Q, QuerySet, Sum

from billing.accounting.posting import MIRRORED
from billing.models.accounting import AgeingEntry, Posting, Voucher

AGE_LIMITS = (0, 30, 60, 90)
# Invoices less payments.
TRADE = ("receivable", "advance_received")


def accounts_for(direction: str, keys: Collection[str]) -> list[str]:
    return [key if direction == "in" else MIRRORED[key] for key in keys]


def party_balances(direction: str, keys: Collection[str] = TRADE, as_of: date = date.max) -> Counter[int]:
    """By party, from the journal. What is owed in that direction is positive."""
    accounts, sign = accounts_for(direction, keys), 1 if direction == "in" else -1
    postings = Posting.objects.filter(Q(debit__in=accounts) | Q(credit__in=accounts), voucher__booked_on__lte=as_of)
    sides = {side: Sum("amount", filter=Q(**{f"{side}__in": accounts}), default=0) for side in ("debit", "credit")}
    sums = postings.values_list("voucher__party").annotate(debits=sides["debit"], credits=sides["credit"])
    return Counter({party_id: sign * (debits - credits) for party_id, debits, credits in sums})


def age_spans(as_of: date) -> list[Q]:
    """Not yet due, then each span of days late."""
    edges = [as_of - timedelta(days=days) for days in AGE_LIMITS]
    return [
        Q(due_on__gte=edges[0]),
        *(Q(due_on__lt=later, due_on__gte=earlier) for later, earlier in pairwise(edges)),
        Q(due_on__lt=edges[-1]),
    ]


def ageing_entries(as_of: date) -> QuerySet[AgeingEntry]:
    return AgeingEntry.objects.filter(booked_on__lte=as_of)


def booked_ageing(entries: QuerySet[AgeingEntry], as_of: date) -> list[dict[str, Any]]:
    """By `party`: `age_0` to `age_4`, which come to `owed`, and the unpaid `interest` notes."""
    trade = Q(is_interest=False)
    sums = {f"age_{at}": Sum("amount", filter=trade & span, default=0) for at, span in enumerate(age_spans(as_of))}
    sums |= {"owed": Sum("amount", filter=trade, default=0), "interest": Sum("amount", filter=~trade, default=0)}
    return [row for row in entries.values("party").annotate(**sums).order_by() if any(row[name] for name in sums)]


class BookedRow(NamedTuple):
    voucher: Voucher
    change: int
    balance: int
    is_recovery: bool = False


def booked_rows(party_id: int, direction: str, keys: Collection[str], as_of: date) -> list[BookedRow]:
    """Each voucher that changed what a party owed, or was owed, in those accounts."""
    accounts, sign = accounts_for(direction, keys), 1 if direction == "in" else -1
    vouchers = Voucher.objects.filter(party_id=party_id, booked_on__lte=as_of).order_by("booked_on", "number")
    rows, balance = [], 0
    for voucher in vouchers.prefetch_related("postings", "payment__party", "document__contract"):
        lines = voucher.postings.all()
        change = sign * sum(line.amount * ((line.debit in accounts) - (line.credit in accounts)) for line in lines)
        # A recovery and the money for it come to nothing, but the party expects to see both.
        recovered = sum(line.amount * ((line.credit == "recovered") - (line.debit == "recovered")) for line in lines)
        shown = recovered if "receivable" in accounts else 0
        for amount, is_recovery in ((shown, True), (change - shown, False)):
            if amount:
                balance += amount
                rows.append(BookedRow(voucher, amount, balance, is_recovery))
    return rows
