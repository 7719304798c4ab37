"""Which recorded movements a line is, and which it only might be. Nothing here writes."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import lru_cache
from itertools import chain, combinations, islice

from billing.banking.movements import Movement, unconfirmed
from billing.models import BankLine, Payment

# How far a record's day can be from the bank's. A monthly charge is often the same sum, so a payment has less room.
PAYMENT_REACH, OTHER_REACH = timedelta(days=14), timedelta(days=92)
MOST_SUMS_TRIED = 1500


@dataclass(eq=False)
class Transfer:
    """Some or all of a line, to be accounted for."""

    line: BankLine
    amount: int
    # Whose it may be, by its code and name.
    party_ids: Collection[int]
    # The payment that it was posted as, if it has been.
    posted_as: Payment | None = None
    sure: Sequence[Movement] = ()
    possible: Sequence[Movement] = ()


@dataclass
class Records:
    """Unconfirmed movements, to be looked up. One that a transfer is sure of is no other's."""

    by_party: dict[int, list[Movement]] = field(default_factory=lambda: defaultdict(list))
    by_day: dict[date, dict[Movement, None]] = field(default_factory=lambda: defaultdict(dict))
    by_amount: dict[int, dict[Movement, None]] = field(default_factory=lambda: defaultdict(dict))

    @classmethod
    def of(cls, movements: Iterable[Movement]) -> "Records":
        records = cls()
        for movement in movements:
            records.by_party[movement.party.pk].append(movement)
            records.by_day[movement.on][movement] = records.by_amount[movement.open][movement] = None
        return records

    def take(self, transfer: Transfer, movements: Sequence[Movement]) -> None:
        transfer.sure = movements
        for movement in movements:
            self.by_party[movement.party.pk].remove(movement)
            del self.by_day[movement.on][movement], self.by_amount[movement.open][movement]

    def own(self, transfer: Transfer) -> list[Movement]:
        of_parties = chain.from_iterable(self.by_party.get(party_id, ()) for party_id in sorted(transfer.party_ids))
        return [
            movement for movement in of_parties if _is_same_way(movement, transfer) and _is_near(movement, transfer)
        ]

    def of_its_day(self, transfer: Transfer) -> list[Movement]:
        of_days = chain.from_iterable(self.by_day.get(day, ()) for day in sorted(transfer.line.days))
        return [movement for movement in of_days if _is_same_way(movement, transfer)]


def within_reach(days: Collection[date]) -> list[Movement]:
    """The unconfirmed records that a line of any of those days could be."""
    return unconfirmed(min(days) - OTHER_REACH, max(days) + OTHER_REACH)


def compare(transfers: Sequence[Transfer], movements: Iterable[Movement]) -> None:
    """Fill in each transfer's `sure` or `possible`. The surest kind of match is tried on every transfer first."""
    records = Records.of(movements)
    for find in (_own_twin, _own_sum, _own_refund, _shared_sum):
        for transfer in transfers:
            if not transfer.sure and (found := find(transfer, records)):
                records.take(transfer, found)
    for transfer in transfers:
        if not transfer.sure:
            transfer.possible = possible_for(transfer, records)


def possible_for(transfer: Transfer, records: Records) -> list[Movement]:
    own, days = records.own(transfer), transfer.line.days
    # Whoever's it is: one party can pay another's invoice, and a name can be unknown.
    alike = [
        movement
        for movement in records.by_amount.get(transfer.amount, ())
        if movement.on in days or (_is_near(movement, transfer) and not transfer.party_ids)
    ]
    found = [
        *(movement for movement in own if movement.open == transfer.amount),
        *alike,
        *_adding_up(own, transfer.amount),
        *_adding_up(records.of_its_day(transfer), transfer.amount),
        # Short by a fee, paid in two transfers, or sent with something else.
        *(movement for movement in own if movement.on in days),
    ]
    return list(dict.fromkeys(found))


def _own_twin(transfer: Transfer, records: Records) -> list[Movement]:
    return [movement for movement in _own_that_day(transfer, records) if movement.open == transfer.amount][:1]


def _own_sum(transfer: Transfer, records: Records) -> list[Movement]:
    return _adding_up(_own_that_day(transfer, records), transfer.amount)


def _own_refund(transfer: Transfer, records: Records) -> list[Movement]:
    own = records.own(transfer) if len(transfer.party_ids) == 1 else []
    return [movement for movement in own if movement.is_refund and movement.open == transfer.amount][:1]


def _shared_sum(transfer: Transfer, records: Records) -> list[Movement]:
    """One transfer for a group's companies, or a payment file's one debit, which names nobody."""
    found = _adding_up(records.of_its_day(transfer), transfer.amount)
    is_nameless_debit = transfer.amount < 0 and not transfer.party_ids
    return found if is_nameless_debit or any(movement.party.pk in transfer.party_ids for movement in found) else []


def _own_that_day(transfer: Transfer, records: Records) -> list[Movement]:
    own = records.own(transfer) if len(transfer.party_ids) == 1 else []
    return [movement for movement in own if movement.on in transfer.line.days]


def _adding_up(movements: Sequence[Movement], amount: int) -> list[Movement]:
    """All of them, one payment file's, or a few."""
    groups: dict[str, list[Movement]] = defaultdict(list)
    for movement in movements:
        if isinstance(record := movement.record, Payment) and record.source == Payment.Source.PAYMENT_FILE:
            groups[record.reference.rpartition("-")[0]].append(movement)
    for group in (*groups.values(), list(movements)):
        if sum(movement.open for movement in group) == amount:
            return group
    return [movements[at] for at in _sums(tuple(movement.open for movement in movements)).get(amount, ())]


@lru_cache(maxsize=64)
def _sums(amounts: tuple[int, ...]) -> dict[int, tuple[int, ...]]:
    """The smallest sets first, and only so many: among enough sums, any amount turns up by chance."""
    positions = range(len(amounts))
    sets = chain.from_iterable(combinations(positions, size) for size in range(1, len(amounts) + 1))
    sums: dict[int, tuple[int, ...]] = {}
    for chosen in islice(sets, max(MOST_SUMS_TRIED, len(amounts))):
        sums.setdefault(sum(amounts[at] for at in chosen), chosen)
    return sums


def _is_same_way(movement: Movement, transfer: Transfer) -> bool:
    return movement.open * transfer.amount > 0


def _is_near(movement: Movement, transfer: Transfer) -> bool:
    reach = PAYMENT_REACH if isinstance(movement.record, Payment) else OTHER_REACH
    return any(abs(movement.on - day) <= reach for day in transfer.line.days)
