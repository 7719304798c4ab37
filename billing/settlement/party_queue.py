"""A party's queue in one direction, read from the append-only records and replayed."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from operator import attrgetter
from typing import Any

import msgspec

from backoffice.bulk import among
from billing.models.documents import Document
from billing.models.settlement import Adjustment, Payment
from billing.settlement.interest import interest_on
from billing.settlement.replay import Debt, Money, Part, Settled, WriteOff, decrease, replay

Queue = tuple[int, str]


@dataclass
class Note:
    """An issued interest note, with its corrections."""

    id: int
    latest_id: int
    total: int
    through: date
    # The waivers that it took off.
    waived: int


@dataclass
class Ledger:
    debts: dict[int, Debt] = field(default_factory=dict)
    # Each debt's month and schedule.
    filing: dict[int, dict[str, Any]] = field(default_factory=dict)
    moneys: list[Money] = field(default_factory=list)
    write_offs: list[WriteOff] = field(default_factory=list)
    # These two are by the debt that the interest is on.
    notes: dict[int, list[Note]] = field(default_factory=lambda: defaultdict(list))
    waivers: Counter[int] = field(default_factory=Counter)

    @cached_property
    def settled(self) -> Settled:
        return replay(self.debts.values(), self.moneys, self.write_offs)

    @cached_property
    def parts(self) -> dict[int, list[Part]]:
        by_debt = defaultdict(list)
        for part in self.settled.parts:
            by_debt[part.debt_id].append(part)
        return by_debt

    def interest(self, debt_id: int, through: date | None) -> int:
        return interest_on(self.debts[debt_id], self.parts.get(debt_id, ()), through) if through else 0

    def billed(self, debt_id: int) -> int:
        return sum(note.total for note in self.notes.get(debt_id, ()))

    def billed_through(self, debt_id: int) -> date | None:
        return max((note.through for note in self.notes.get(debt_id, ())), default=None)

    def overbilled(self, debt_id: int) -> int:
        """How far the notes exceed what they would say now."""
        taken_off = max((note.waived for note in self.notes.get(debt_id, ())), default=0)
        return max(0, self.billed(debt_id) - max(0, self.interest(debt_id, self.billed_through(debt_id)) - taken_off))

    def settled_on(self, debt_id: int) -> date | None:
        debt, parts = self.debts[debt_id], self.parts.get(debt_id, ())
        if sum(part.amount for part in parts) < debt.total:
            return None
        return parts[-1].on if parts else debt.obligation_on

    def standing(self, debt_id: int, accrued_through: date | None) -> dict[str, Any]:
        """The fields of its `Obligation`."""
        debt, parts = self.debts[debt_id], self.parts.get(debt_id, ())
        paid = sum(part.amount for part in parts if part.payment_id)
        written_off = sum(part.amount for part in parts) - paid
        settled_on, billed = self.settled_on(debt_id), self.billed(debt_id)
        # A write-off ends the interest on that part, but takes back none that was billed before it.
        as_billed = self.interest(debt_id, self.billed_through(debt_id))
        accrued = max(self.interest(debt_id, accrued_through), as_billed)
        waived = min(self.waivers[debt_id], max(0, accrued - billed))
        is_final = settled_on and max(self.interest(debt_id, settled_on), as_billed) == accrued == billed + waived
        return {
            **self.filing[debt_id],
            "is_interest": debt.is_interest,
            "obligation_on": debt.obligation_on,
            "due_on": debt.due_on,
            "total": debt.total,
            "tax": debt.tax,
            "paid": paid,
            "written_off": written_off,
            "outstanding": debt.total - paid - written_off,
            "settled_on": settled_on,
            "accrued": accrued,
            "accrued_through": accrued_through,
            "billed": billed,
            "waived": waived,
            "is_accruing": bool(debt.interest_rate) and (not is_final or bool(self.overbilled(debt_id))),
        }


def ledger_of(party_id: int, direction: str) -> Ledger:
    return read_ledgers([party_id])[party_id, direction]


def read_ledgers(party_ids: Collection[int]) -> dict[Queue, Ledger]:
    """In three queries."""
    ledgers: dict[Queue, Ledger] = defaultdict(Ledger)
    _read_documents(ledgers, party_ids)
    returned: Counter[int | None] = Counter()
    for row in Adjustment.objects.filter(party_id__in=among(party_ids)):
        ledger = ledgers[row.party_id, row.direction]
        if row.document_id is None:
            returned[row.payment_id] += row.amount
        elif row.kind == Adjustment.Kind.WAIVER:
            ledger.waivers[row.document_id] += row.amount
        else:
            ledger.write_offs.append(WriteOff(row.on, row.document_id, row.amount))
    payments = Payment.objects.filter(party_id__in=among(party_ids))
    for party_id, direction, *fields in payments.values_list("party_id", "direction", *Money._fields):
        money = Money(*fields)
        if (kept := money.amount - returned[money.id]) > 0:
            ledgers[party_id, direction].moneys.append(money._replace(amount=kept))
    return ledgers


def _read_documents(ledgers: dict[Queue, Ledger], party_ids: Collection[int]) -> None:
    names = (
        *("id", "number", "party_id", "direction", "contract_id", "contract__code", "schedule__code", "first_day"),
        *("obligation_on", "due_on", "total", "tax", "interest_rate", "original_id", "concerns_id", "details_json"),
        *("month", "schedule_id"),
    )
    chains: dict[int, list[Debt]] = defaultdict(list)
    notes: dict[int, Note] = {}
    rows: Iterable[Any] = Document.objects.filter(party_id__in=among(party_ids)).values_list(*names, named=True)
    for row in sorted(rows, key=attrgetter("number")):
        ledger, root = ledgers[row.party_id, row.direction], row.original_id or row.id
        if row.total > 0:
            rank = (row.obligation_on, row.due_on, row.contract__code, row.schedule__code, row.first_day, row.number)
            dates, amounts = (row.obligation_on, row.due_on), (row.total, max(0, min(row.tax, row.total)))
            debt = Debt(row.id, rank, row.contract_id, *dates, *amounts, row.interest_rate, bool(row.concerns_id))
            ledger.debts[row.id], ledger.filing[row.id] = debt, {"month": row.month, "schedule_id": row.schedule_id}
            chains[root].append(debt)
        else:
            decrease(chains[root], -row.total, -row.tax)
        if row.concerns_id:
            if root not in notes:
                details = msgspec.json.decode(row.details_json)
                notes[root] = Note(root, root, 0, date.fromisoformat(details["through"]), details["waived"])
                ledger.notes[row.concerns_id].append(notes[root])
            notes[root].total += row.total
            notes[root].latest_id = row.id
