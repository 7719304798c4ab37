"""Settlement as a pure replay of one queue's dated events. The order in which they were entered plays no part."""

from collections import defaultdict, deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from operator import attrgetter
from typing import Any, NamedTuple

# Documents and adjustments record the rules in force when they were made. A change that would settle a stored event
# differently takes the next number and applies only to events that carry it, so the past never moves.
RULES = 1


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


class Money(NamedTuple):
    """A payment, less what was refunded of it."""

    paid_on: date
    reference: str
    id: int
    amount: int
    contract_id: int | None = None


class WriteOff(NamedTuple):
    on: date
    debt_id: int
    amount: int


class Part(NamedTuple):
    """Some of a debt, settled on a day. A write-off has no payment."""

    debt_id: int
    payment_id: int | None
    on: date
    amount: int


class Settled(NamedTuple):
    parts: list[Part]
    # By payment.
    left_over: dict[int, int]


def replay(debts: Iterable[Debt], moneys: Iterable[Money], write_offs: Iterable[WriteOff] = ()) -> Settled:
    """Each day: obligations arise, write-offs take effect, earmarked money is applied, then other money."""
    days: dict[date, tuple[list[Debt], list[Money], list[WriteOff]]] = defaultdict(lambda: ([], [], []))
    for debt in sorted(debts, key=attrgetter("rank")):
        days[debt.obligation_on][0].append(debt)
    for money in sorted(moneys):
        days[money.paid_on][1].append(money)
    for write_off in sorted(write_offs):
        days[write_off.on][2].append(write_off)
    # Both are by contract, and None is the party's whole queue.
    queues: dict[int | None, deque[int]] = defaultdict(deque)
    waiting: dict[int | None, deque[int]] = defaultdict(deque)
    owed: dict[int, int] = {}
    unspent: dict[int, int] = {}
    parts = []
    for day in sorted(days):
        arisen, received, written_off = days[day]
        for debt in arisen:
            owed[debt.id] = debt.total
            queues[None].append(debt.id)
            queues[debt.contract_id].append(debt.id)
        for write_off in written_off:
            if amount := min(owed.get(write_off.debt_id, 0), write_off.amount):
                parts.append(Part(write_off.debt_id, None, day, amount))
                owed[write_off.debt_id] -= amount
        for money in received:
            unspent[money.id] = money.amount
            waiting[money.contract_id].append(money.id)
        for earmark in [*(contract_id for contract_id in waiting if contract_id is not None), None]:
            queue, funds = queues[earmark], waiting[earmark]
            while queue and funds:
                if amount := min(owed[queue[0]], unspent[funds[0]]):
                    parts.append(Part(queue[0], funds[0], day, amount))
                    owed[queue[0]] -= amount
                    unspent[funds[0]] -= amount
                (funds if owed[queue[0]] else queue).popleft()
    return Settled(parts, {payment_id: amount for payment_id, amount in unspent.items() if amount})


def decrease(chain: Sequence[Debt], total: int, tax: int) -> None:
    """Take a decrease off the latest increases first, then the original, as if they had always been lower."""
    for debt in reversed(chain):
        if debt is chain[0] or total < debt.total:
            debt.total -= min(total, debt.total)
            debt.tax = max(0, min(debt.tax - tax, debt.total))
            return
        total, tax = total - debt.total, tax - debt.tax
        debt.total = debt.tax = 0
