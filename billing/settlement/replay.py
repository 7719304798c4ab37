"""Settlement as a pure replay of one queue's dated events. The order in which they were entered plays no part."""

from collections import Counter, defaultdict, deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from heapq import heappop, heappush
from typing import Any, NamedTuple

# Documents and adjustments record the rules in force when they were made. A change that would settle a stored event
# differently takes the next number and applies only to events that carry it, so the past never moves.
# 2: a refund counts from its own day, and an increase that restores a decrease restores its interest.
RULES = 2
# The kinds of part that are not a plain payment: two grounds for a write-off, and money that comes after one.
BANK_FEE, BAD_DEBT, RECOVERY = "bank-fee", "bad-debt", "recovery"


class Restored(NamedTuple):
    """Part of an obligation that was late until a day, was taken off by a decrease, and has been put back."""

    amount: int
    due_on: date
    until: date
    # Of the obligation that it was part of.
    total: int
    tax: int


@dataclass(slots=True)
class Debt:
    """An obligation, less any decrease. `rank` is its place in the queue, and begins with its date."""

    id: int
    rank: tuple[Any, ...]
    contract_id: int
    obligation_on: date
    due_on: date
    total: int
    tax: int
    interest_rate: Decimal = Decimal(0)
    is_interest: bool = False
    tax_rate: Decimal = Decimal(0)
    booked_on: date = date.min
    restored: Sequence[Restored] = ()


class Money(NamedTuple):
    """A payment. It pays `debt_id` first, and stays within `contract_id` but for what was `released`."""

    paid_on: date
    reference: str
    id: int
    amount: int
    contract_id: int | None = None
    debt_id: int | None = None
    released: int = 0


class WriteOff(NamedTuple):
    on: date
    debt_id: int
    amount: int
    ground: str = ""


class Refund(NamedTuple):
    on: date
    payment_id: int
    amount: int


class Part(NamedTuple):
    """Some of a debt, settled on a day, or unsettled by a refund. A write-off has no payment, and has its ground."""

    debt_id: int
    payment_id: int | None
    on: date
    amount: int
    kind: str = ""


class Settled(NamedTuple):
    parts: list[Part]
    # By payment.
    left_over: dict[int, int]


def replay(
    debts: Iterable[Debt], moneys: Iterable[Money], write_offs: Iterable[WriteOff] = (), refunds: Iterable[Refund] = ()
) -> Settled:
    """Each day: obligations arise, write-offs and refunds take effect, earmarked money is applied, then other money."""
    queue = _Queue(debts)
    days: dict[date, _Day] = defaultdict(_Day)
    for debt in queue.debts.values():
        days[debt.obligation_on].arisen.append(debt)
    for money in sorted(moneys):
        days[money.paid_on].received.append(money)
    for write_off in sorted(write_offs):
        days[write_off.on].written_off.append(write_off)
    for refund in sorted(refunds):
        days[refund.on].refunded.append(refund)
    for day in sorted(days):
        queue.play(day, days[day])
    left_over: Counter[int] = Counter()
    for payment_id, funds in queue.funds.items():
        left_over[payment_id] = sum(fund.amount for fund in funds)
    return Settled(queue.parts, dict(+left_over))


def decrease(chain: Sequence[Debt], total: int, tax: int) -> None:
    """Take a decrease off the latest increases first, then the original, as if they had always been lower."""
    for debt in reversed(chain):
        if debt is chain[0] or total < debt.total:
            debt.total -= min(total, debt.total)
            debt.tax = max(0, min(debt.tax - tax, debt.total))
            return
        total, tax = total - debt.total, tax - debt.tax
        debt.total = debt.tax = 0


@dataclass
class _Day:
    arisen: list[Debt] = field(default_factory=list)
    received: list[Money] = field(default_factory=list)
    written_off: list[WriteOff] = field(default_factory=list)
    refunded: list[Refund] = field(default_factory=list)


@dataclass(slots=True)
class _Fund:
    """What is unspent of a payment, under one earmark."""

    payment_id: int
    amount: int


class _Queue:
    def __init__(self, debts: Iterable[Debt]) -> None:
        self.debts = {debt.id: debt for debt in debts}
        self.parts: list[Part] = []
        self.funds: dict[int, list[_Fund]] = defaultdict(list)
        # By debt, once it has arisen. A bad debt is still claimed in its turn; other write-offs only when named.
        self.owed: dict[int, int] = {}
        self.bad: Counter[int] = Counter()
        self.forgiven: Counter[int] = Counter()
        # These two are by contract, and None is the party's whole queue.
        self.claims: dict[int | None, list[tuple[tuple[Any, ...], int]]] = defaultdict(list)
        self.waiting: dict[int | None, deque[_Fund]] = defaultdict(deque)
        # Money that waits for the very debt that it names.
        self.named: dict[int, list[tuple[Money, _Fund]]] = defaultdict(list)

    def play(self, day: date, events: _Day) -> None:
        for debt in events.arisen:
            self.owed[debt.id] = debt.total
            self._claim(debt)
        for write_off in events.written_off:
            self._write_off(write_off)
        for money in events.received:
            self._receive(money)
        for refund in events.refunded:
            self._refund(refund)
        for debt_id in [debt_id for debt_id in self.named if debt_id in self.owed]:
            self._apply_named(debt_id, day)
        for earmark in [*(contract_id for contract_id in self.waiting if contract_id is not None), None]:
            self._apply(earmark, day)

    def _claim(self, debt: Debt) -> None:
        for key in (None, debt.contract_id):
            heappush(self.claims[key], (debt.rank, debt.id))

    def _write_off(self, write_off: WriteOff) -> None:
        if amount := min(self.owed.get(write_off.debt_id, 0), write_off.amount):
            self.parts.append(Part(write_off.debt_id, None, write_off.on, amount, write_off.ground))
            self.owed[write_off.debt_id] -= amount
            (self.bad if write_off.ground == BAD_DEBT else self.forgiven)[write_off.debt_id] += amount

    def _receive(self, money: Money) -> None:
        if money.debt_id is None or money.debt_id not in self.debts:
            self._wait(money, money.amount)
            return
        # No more than the debt could take waits for it to arise.
        fund = _Fund(money.id, min(money.amount, self.debts[money.debt_id].total))
        if money.debt_id in self.owed:
            fund.amount = money.amount
        self.funds[money.id].append(fund)
        self.named[money.debt_id].append((money, fund))
        self._wait(money, money.amount - fund.amount)

    def _wait(self, money: Money, amount: int) -> None:
        free = min(amount, money.released)
        for earmark, part in ((money.contract_id, amount - free), (None, free)):
            if part:
                self.funds[money.id].append(fund := _Fund(money.id, part))
                self.waiting[earmark].append(fund)

    def _refund(self, refund: Refund) -> None:
        """From what is unspent. Where it has paid an invoice that was entered since, that invoice opens again."""
        rest = refund.amount
        for fund in self.funds[refund.payment_id]:
            taken = min(rest, fund.amount)
            fund.amount, rest = fund.amount - taken, rest - taken
        spent: Counter[tuple[int, str]] = Counter()
        for part in self.parts if rest else ():
            if part.payment_id == refund.payment_id:
                spent[part.debt_id, part.kind] += part.amount
        for (debt_id, kind), amount in reversed(spent.items()):
            if taken := min(rest, amount):
                self.parts.append(Part(debt_id, refund.payment_id, refund.on, -taken, kind))
                (self.bad if kind == RECOVERY else self.owed)[debt_id] += taken
                self._claim(self.debts[debt_id])
                rest -= taken

    def _apply_named(self, debt_id: int, day: date) -> None:
        for money, fund in self.named.pop(debt_id):
            self._pay(debt_id, fund, day)
            self._take(self.forgiven, debt_id, fund, day, RECOVERY)
            rest, fund.amount = fund.amount, 0
            self._wait(money, rest)

    def _apply(self, earmark: int | None, day: date) -> None:
        claims, funds = self.claims[earmark], self.waiting[earmark]
        while claims and funds:
            debt_id = claims[0][1]
            self._pay(debt_id, funds[0], day)
            if self.owed[debt_id] or self.bad[debt_id]:
                funds.popleft()
            else:
                heappop(claims)

    def _pay(self, debt_id: int, fund: _Fund, day: date) -> None:
        self._take(self.owed, debt_id, fund, day, "")
        self._take(self.bad, debt_id, fund, day, RECOVERY)

    def _take(self, claims: dict[int, int], debt_id: int, fund: _Fund, day: date, kind: str) -> None:
        if amount := min(claims[debt_id], fund.amount):
            self.parts.append(Part(debt_id, fund.payment_id, day, amount, kind))
            claims[debt_id] -= amount
            fund.amount -= amount
