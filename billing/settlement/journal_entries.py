"""What a replay changed, as journal entries. Moving money between two invoices books nothing."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from datetime import date
from operator import attrgetter, itemgetter
from typing import Any

from billing.accounting.posting import MEMOS, Entry, posting
from billing.models.accounting import Voucher
from billing.models.settlement import Payment
from billing.settlement.party_queue import Queue
from billing.settlement.replay import Debt, Part


class Moves:
    def __init__(self, decided_on: date | None) -> None:
        self.decided_on = decided_on
        # By queue, day and kind of voucher: the change for each pair of accounts, as if the party were the payer.
        self._changes: dict[tuple[Queue, date, str], Counter[tuple[str, str]]] = defaultdict(Counter)
        self._applied: dict[tuple[int | None, date], Counter[str]] = defaultdict(Counter)

    def allocated(self, queue: Queue, debt: Debt, part: Part, times: int) -> None:
        account, amount = "interest_receivable" if debt.is_interest else "receivable", part.amount * times
        if part.payment_id is None:
            self._changes[queue, part.on, Voucher.Kind.WRITE_OFF]["written_off", account] += amount
        else:
            self._changes[queue, part.on, Voucher.Kind.ADVANCE]["advance_received", account] += amount
            self._applied[part.payment_id, part.on][account] += amount

    def interest(self, queue: Queue, old: Mapping[str, Any], new: Mapping[str, Any]) -> None:
        day = new["accrued_through"] or new["due_on"]
        if accrued := new["accrued"] - old.get("accrued", 0):
            self._changes[queue, day, Voucher.Kind.ACCRUAL]["interest_accrued", "interest_income"] += accrued
        if waived := new["waived"] - old.get("waived", 0):
            self._changes[queue, self.decided_on or day, Voucher.Kind.WAIVER][
                "interest_waived", "interest_accrued"
            ] += waived

    def entries(self, received: Sequence[Payment], reversed_: Sequence[Payment]) -> list[Entry]:
        entries = [
            *(self._payment(payment, 1) for payment in received),
            *(self._payment(payment, -1) for payment in reversed_),
        ]
        for ((party_id, direction), day, kind), amounts in sorted(self._changes.items(), key=itemgetter(0)):
            postings = [posting(direction, *accounts, amount) for accounts, amount in amounts.items() if amount]
            memo = MEMOS[kind][direction == "out"] + ("の戻し" if sum(amounts.values()) < 0 else "")
            entries.append(Entry(kind, day, party_id, memo, postings))
        return sorted((entry for entry in entries if entry.postings), key=attrgetter("on"))

    def _payment(self, payment: Payment, sign: int) -> Entry:
        """What it settles on its own day goes straight against the debt, and only the rest is an advance."""
        source = "deposit_held" if payment.source == Payment.Source.DEPOSIT else "bank"
        queue, applied = (payment.party_id, payment.direction), self._applied[payment.pk, payment.paid_on]
        for account, amount in applied.items():
            self._changes[queue, payment.paid_on, Voucher.Kind.ADVANCE]["advance_received", account] -= amount
        amounts = {**applied, "advance_received": sign * payment.amount - sum(applied.values())}
        postings = [
            posting(payment.direction, source, account, amount) for account, amount in amounts.items() if amount
        ]
        kind = Voucher.Kind.PAYMENT if sign > 0 else Voucher.Kind.REVERSAL
        memo = f"{MEMOS[kind][payment.direction == 'out']} {payment.reference}"
        return Entry(kind, payment.paid_on, payment.party_id, memo, postings, payment_id=payment.pk)
