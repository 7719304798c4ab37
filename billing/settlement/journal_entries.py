"""What a replay changed, as journal entries. Moving money between two invoices makes no voucher."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from operator import attrgetter, itemgetter
from typing import Any, NamedTuple

from backoffice import figures
from billing.accounting.posting import MEMOS, Entry, Owed, posting
from billing.models.accounting import Posting, TaxUse, Voucher
from billing.models.settlement import Payment
from billing.settlement.party_queue import Queue
from billing.settlement.replay import BAD_DEBT, BANK_FEE, RECOVERY, Debt, Part
from tariffs.rating.tax import INCLUDED, amounts_of

ADVANCE = "advance_received"
TAX_USES = {BANK_FEE: TaxUse.SALE_REFUND, BAD_DEBT: TaxUse.BAD_DEBT, RECOVERY: TaxUse.RECOVERY}
PAYMENT_KINDS: dict[str, str] = {
    Payment.Source.SET_OFF: Voucher.Kind.SET_OFF,
    Payment.Source.TRANSFER: Voucher.Kind.TRANSFER,
}


def tax_in(part: Part, debt: Debt, direction: str) -> int:
    """What a write-off takes back of the sale's tax, or a recovery brings back."""
    if not _is_taxed(part, debt, direction):
        return 0
    return amounts_of(abs(part.amount) * 100, INCLUDED, debt.tax_rate).tax * (1 if part.amount > 0 else -1)


def _is_taxed(part: Part, debt: Debt, direction: str) -> bool:
    return part.kind in TAX_USES and direction == "in" and bool(debt.tax_rate)


class _Taxed(NamedTuple):
    """Kept apart from any other, as each has its own rounded tax."""

    debit: str
    credit: str
    amount: int
    tax: int
    use: str
    rate: Decimal

    def posting(self) -> Posting:
        tax = {"tax": abs(self.tax), "tax_use": self.use, "tax_rate": figures.number(self.rate)}
        return posting("in", self.debit, self.credit, self.amount, **tax)


@dataclass
class _Change:
    """One voucher to be, as if the party were the payer."""

    amounts: Counter[tuple[str, str]] = field(default_factory=Counter)
    taxed: list[_Taxed] = field(default_factory=list)
    owed: Counter[tuple[int, bool, date]] = field(default_factory=Counter)

    def add(self, other: "_Change") -> None:
        self.amounts.update(other.amounts)
        self.taxed += other.taxed
        self.owed.update(other.owed)

    def postings(self, direction: str) -> list[Posting]:
        plain = [posting(direction, *accounts, amount) for accounts, amount in self.amounts.items() if amount]
        return [*plain, *(line.posting() for line in self.taxed)]

    def owed_in(self, direction: str) -> list[Owed]:
        return [Owed(direction, *key, amount) for key, amount in self.owed.items() if amount]


class Moves:
    def __init__(self, decided_on: date | None) -> None:
        self.decided_on = decided_on
        # By queue, day and kind of voucher.
        self._changes: dict[tuple[Queue, date, str], _Change] = defaultdict(_Change)
        # What payments settle, by queue, day and payment: it may go into that payment's own voucher.
        self._applied: dict[tuple[Queue, date, int], _Change] = defaultdict(_Change)

    def allocated(self, queue: Queue, debt: Debt, part: Part, times: int, not_before: date = date.min) -> None:
        day, amount = max(part.on, debt.booked_on, not_before), part.amount * times
        debit, credit = ADVANCE, "interest_receivable" if debt.is_interest else "receivable"
        if part.payment_id is None:
            change, debit = self._changes[queue, day, Voucher.Kind.WRITE_OFF], "written_off"
        else:
            change = self._applied[queue, day, part.payment_id]
        if part.kind == BANK_FEE:
            debit = "sales"
        if part.kind == RECOVERY:
            credit = "recovered"
        else:
            change.owed[debt.id, debt.is_interest, debt.due_on] -= amount
        if _is_taxed(part, debt, queue[1]):
            tax = tax_in(part, debt, queue[1]) * times
            change.taxed.append(_Taxed(debit, credit, amount, tax, TAX_USES[part.kind], debt.tax_rate))
        else:
            change.amounts[debit, credit] += amount

    def lowered(self, queue: Queue, debt: Debt, amount: int, day: date) -> None:
        """The correction has its own voucher, on that day."""
        self._changes[queue, day, Voucher.Kind.CORRECTION].owed[debt.id, debt.is_interest, debt.due_on] -= amount

    def redated(self, queue: Queue, debt: Debt, was_due_on: date, amount: int, day: date) -> None:
        owed = self._changes[queue, day, Voucher.Kind.ADVANCE].owed
        owed[debt.id, debt.is_interest, was_due_on] -= amount
        owed[debt.id, debt.is_interest, debt.due_on] += amount

    def accrued(self, queue: Queue, amount: int, day: date) -> None:
        self._changes[queue, day, Voucher.Kind.ACCRUAL].amounts["interest_accrued", "interest_income"] += amount

    def interest(self, queue: Queue, old: Mapping[str, Any], new: Mapping[str, Any]) -> None:
        day = new["accrued_through"] or new["due_on"]
        if accrued := new["accrued"] - old.get("accrued", 0):
            self.accrued(queue, accrued, day)
        if waived := new["waived"] - old.get("waived", 0):
            change = self._changes[queue, self.decided_on or day, Voucher.Kind.WAIVER]
            change.amounts["interest_waived", "interest_accrued"] += waived

    def entries(
        self, received: Sequence[Payment], reversed_: Sequence[Payment], taken_back_on: date | None = None
    ) -> list[Entry]:
        entries = [
            *(self._payment(payment, 1, payment.booking_day) for payment in received),
            *(self._payment(payment, -1, max(payment.booking_day, taken_back_on or date.min)) for payment in reversed_),
        ]
        for (queue, day, _payment_id), change in self._applied.items():
            self._changes[queue, day, Voucher.Kind.ADVANCE].add(change)
        for ((party_id, direction), day, kind), change in sorted(self._changes.items(), key=itemgetter(0)):
            is_taken_back = change.amounts.total() + sum(line.amount for line in change.taxed) < 0
            memo = MEMOS[kind][direction == "out"] + ("の戻し" if is_taken_back else "") if kind in MEMOS else ""
            entries.append(Entry(kind, day, party_id, memo, change.postings(direction), owed=change.owed_in(direction)))
        return sorted((entry for entry in entries if entry.postings or entry.owed), key=attrgetter("on"))

    def _payment(self, payment: Payment, sign: int, day: date) -> Entry:
        """What it settles on its own day goes straight against the debt, and only the rest is an advance."""
        source, direction = payment.money_account, payment.direction
        applied = self._applied.pop(((payment.party_id, direction), day, payment.pk), _Change())
        own = _Change(taxed=[line._replace(debit=source) for line in applied.taxed], owed=applied.owed)
        own.amounts.update({(source, credit): amount for (_advance, credit), amount in applied.amounts.items()})
        settled = applied.amounts.total() + sum(line.amount for line in applied.taxed)
        own.amounts[source, ADVANCE] = sign * payment.amount - settled
        kind = PAYMENT_KINDS.get(payment.source, Voucher.Kind.PAYMENT) if sign > 0 else Voucher.Kind.REVERSAL
        memo = f"{MEMOS[kind][direction == 'out']} {payment.reference}"
        postings, owed = own.postings(direction), own.owed_in(direction)
        return Entry(kind, day, payment.party_id, memo, postings, payment_id=payment.pk, owed=owed)
