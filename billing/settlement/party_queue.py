"""A party's queue in one direction, read from the append-only records and replayed."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from operator import attrgetter
from typing import Any

import msgspec

from backoffice.bulk import among
from billing.models.documents import Document, DocumentKind
from billing.models.settlement import Adjustment, Payment
from billing.settlement.interest import interest_on, late_parts
from billing.settlement.replay import RECOVERY, Debt, Money, Part, Refund, Restored, Settled, WriteOff, decrease, replay

Queue = tuple[int, str]
DOCUMENT_FIELDS = (
    *(
        "id",
        "number",
        "kind",
        "party_id",
        "direction",
        "contract_id",
        "contract__code",
        "schedule_id",
        "schedule__code",
    ),
    *("month", "first_day", "last_day", "issued_on", "obligation_on", "due_on", "moved_obligation_on", "moved_due_on"),
    *("total", "tax", "tax_rate", "interest_rate", "original_id", "concerns_id", "details_json", "settlement_rules"),
)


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
    refunds: list[Refund] = field(default_factory=list)
    # By payment, reversed ones too.
    booking_days: dict[int, date] = field(default_factory=dict)
    # The last day on which the bank took a payment back. No change of allocation is booked before it.
    taken_back_on: date = date.min
    # The original of each debt that is an increase.
    originals: dict[int, int] = field(default_factory=dict)

    @cached_property
    def settled(self) -> Settled:
        return replay(self.debts.values(), self.moneys, self.write_offs, self.refunds)

    @cached_property
    def parts(self) -> dict[int, list[Part]]:
        """What settles each debt. A recovery does not: the write-off has."""
        by_debt = defaultdict(list)
        for part in self.settled.parts:
            if part.kind != RECOVERY:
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
        # Interest that was restored runs to its own last day.
        return max([parts[-1].on if parts else debt.obligation_on, *(piece.until for piece in debt.restored)])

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
            "restored_json": msgspec.json.encode(debt.restored).decode() if debt.restored else "",
            "is_accruing": bool(debt.interest_rate) and (not is_final or bool(self.overbilled(debt_id))),
        }


def ledger_of(party_id: int, direction: str) -> Ledger:
    return read_ledgers([party_id])[party_id, direction]


def read_ledgers(party_ids: Collection[int]) -> dict[Queue, Ledger]:
    """In three queries."""
    ledgers: dict[Queue, Ledger] = defaultdict(Ledger)
    _read_money(ledgers, party_ids)
    rows: Iterable[Any] = Document.objects.filter(party_id__in=among(party_ids)).values_list(
        *DOCUMENT_FIELDS, named=True
    )
    by_queue = defaultdict(list)
    for row in sorted(rows, key=attrgetter("number")):
        by_queue[row.party_id, row.direction].append(row)
    for queue, documents in by_queue.items():
        _add_documents(ledgers[queue], documents)
        _restore_interest(ledgers[queue], documents)
    return ledgers


def _read_money(ledgers: dict[Queue, Ledger], party_ids: Collection[int]) -> None:
    never_held: Counter[int | None] = Counter()
    released: Counter[int | None] = Counter()
    for row in Adjustment.objects.filter(party_id__in=among(party_ids)):
        ledger = ledgers[row.party_id, row.direction]
        if row.document_id and row.kind == Adjustment.Kind.WAIVER:
            ledger.waivers[row.document_id] += row.amount
        elif row.document_id:
            ledger.write_offs.append(WriteOff(row.on, row.document_id, row.amount, row.ground))
        elif row.kind == Adjustment.Kind.RELEASE:
            released[row.payment_id] += row.amount
        elif row.payment_id and row.kind == Adjustment.Kind.REFUND and _rules_of(row) >= 2:
            ledger.refunds.append(Refund(row.on, row.payment_id, row.amount))
        else:
            never_held[row.payment_id] += row.amount
            ledger.taken_back_on = max(ledger.taken_back_on, row.booked_on or date.min)
    names = ("party_id", "direction", "booked_on", "paid_on", "reference", "id", "amount", "contract_id", "document_id")
    for party_id, direction, booked_on, *fields in Payment.objects.filter(party_id__in=among(party_ids)).values_list(
        *names
    ):
        ledger, money = ledgers[party_id, direction], Money(*fields)
        ledger.booking_days[money.id] = booked_on or money.paid_on
        if (kept := money.amount - never_held[money.id]) > 0:
            ledger.moneys.append(money._replace(amount=kept, released=released[money.id]))


def _add_documents(ledger: Ledger, documents: Sequence[Any]) -> dict[int, list[Debt]]:
    """Returns each original's chain: itself, then its increases."""
    chains: dict[int, list[Debt]] = defaultdict(list)
    notes: dict[int, Note] = {}
    for row in documents:
        root = row.original_id or row.id
        if row.moved_obligation_on:
            _move_dates(chains[root], row)
        if row.total > 0:
            debt = _debt_of(row)
            ledger.debts[row.id], ledger.filing[row.id] = debt, {"month": row.month, "schedule_id": row.schedule_id}
            if row.original_id:
                ledger.originals[row.id] = root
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
    return chains


def _debt_of(row: Any) -> Debt:
    is_trade = row.kind in (DocumentKind.INVOICE, DocumentKind.CORRECTION) and not row.concerns_id
    # A balance that has moved bears no tax again, but its interest is still on the amount less tax.
    tax = msgspec.json.decode(row.details_json)["tax"] if row.kind == DocumentKind.TRANSFER else row.tax
    return Debt(
        row.id,
        (row.obligation_on, row.due_on, row.contract__code, row.schedule__code, row.first_day, row.number),
        row.contract_id,
        row.obligation_on,
        row.due_on,
        row.total,
        max(0, min(tax, row.total)),
        row.interest_rate,
        is_interest=bool(row.concerns_id),
        tax_rate=row.tax_rate,
        booked_on=row.last_day if is_trade else row.issued_on,
    )


def _move_dates(chain: Sequence[Debt], correction: Any) -> None:
    """An increase that the party pays keeps its own dates if they are later."""
    for debt in chain:
        if debt is chain[0] or correction.direction == "out" or debt.obligation_on < correction.moved_obligation_on:
            debt.obligation_on, debt.due_on = correction.moved_obligation_on, correction.moved_due_on
            debt.rank = (debt.obligation_on, debt.due_on, *debt.rank[2:])


def _restore_interest(ledger: Ledger, documents: Sequence[Any]) -> None:
    """A decrease takes interest away with it. As far as it has been put back since, that interest is owed again.

    What the operator pays needs none of this, as its increases keep the original's dates.
    """
    increases = {row.original_id: row for row in documents if row.original_id and row.total > 0 and not row.concerns_id}
    for at, row in enumerate(documents):
        increase = increases.get(row.original_id)
        if row.total < 0 and row.direction == "in" and increase and _rules_of(increase) >= 2:
            root = ledger.debts[row.original_id]
            now = root.total + sum(ledger.debts[pk].total for pk, of in ledger.originals.items() if of == root.id)
            root.restored = [*root.restored, *_earned_before(ledger, documents[:at], row, level=now)]


def _earned_before(ledger: Ledger, earlier: Sequence[Any], lowering: Any, *, level: int) -> Iterator[Restored]:
    """The lateness that the invoice would have kept, had the decrease stopped at the level that it has now."""
    late: Counter[tuple[int, date]] = Counter()
    kept: dict[int, Debt] = {}
    for sign in (-1, 1):
        then = Ledger(moneys=ledger.moneys, write_offs=ledger.write_offs, refunds=ledger.refunds)
        chain = _add_documents(then, earlier)[lowering.original_id]
        before = sum(debt.total for debt in chain)
        if level <= before + lowering.total:
            return
        kept = kept or {debt.id: replace(debt) for debt in chain}
        decrease(chain, -lowering.total if sign < 0 else max(0, before - level), 0)
        for debt in chain:
            for part in late_parts(debt, then.parts.get(debt.id, ()), lowering.issued_on):
                late[debt.id, part.until] += sign * part.amount
    for (debt_id, until), amount in sorted(late.items()):
        if amount:
            yield Restored(amount, kept[debt_id].due_on, until, kept[debt_id].total, kept[debt_id].tax)


def _rules_of(event: Any) -> int:
    return event.settlement_rules or 1
