"""After any event, replay the parties that it touches: store what differs, and book the difference."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import chain
from typing import Any

from django.contrib.auth.models import User
from django.db.models import Sum
from django.db.models.functions import Coalesce

from backoffice.bulk import among, batched, insert_many, update_many
from backoffice.locks import exclusive
from backoffice.roles import STAFF, require_role
from billing.accounting.documents import last_booked_days
from billing.accounting.posting import post
from billing.models.accounting import AgeingEntry, Posting, Voucher
from billing.models.documents import Document, DocumentKind
from billing.models.settlement import Adjustment, Allocation, Credit, Obligation, Payment
from billing.settlement.interest_notes import keep_notes_current
from billing.settlement.journal_entries import Moves, tax_in
from billing.settlement.party_queue import Ledger, Queue, read_ledgers
from billing.settlement.replay import Debt, Part

BATCH = 500
# The columns of an `Obligation` that the replay decides, and `verify` compares.
REPLAYED = (
    *("party_id", "direction", "month", "schedule_id", "is_interest", "obligation_on", "due_on", "total", "tax"),
    *("paid", "written_off", "outstanding", "settled_on", "accrued", "accrued_through", "billed", "waived"),
    *("is_accruing", "restored_json"),
)
ALLOCATED = ("obligation_id", "payment_id", "on", "amount", "kind")


@dataclass
class Occasion:
    """Why the queues are replayed."""

    by: User
    received: Sequence[Payment] = ()
    reversed: Sequence[Payment] = ()
    # The day of a manager's decision, where one was made.
    decided_on: date | None = None
    # Accrue interest through this day and draft notes; for one debt only, and even if unpaid, where `requested`.
    accrue_through: date | None = None
    requested: int | None = None
    drafts_notes: bool = True
    # No accrual stays beyond this day once an earlier one is run.
    today: date = date.max
    # The day on which the bank took the `reversed` payments back, if it did.
    taken_back_on: date | None = None


@exclusive()
def resettle(party_ids: Iterable[int], occasion: Occasion) -> Counter[str]:
    """Returns how many obligations `accrued` more or less, and how many notes were `drafted`."""
    require_role(occasion.by, STAFF)
    counts: Counter[str] = Counter()
    for batch in batched(sorted(set(party_ids)), BATCH):
        ledgers, moves = read_ledgers(batch), Moves(occasion.decided_on)
        counts["accrued"] += _store_obligations(batch, ledgers, occasion, moves)
        _store_allocations(batch, ledgers, moves)
        _store_credits(batch, ledgers)
        received, reversed_ = (
            [payment for payment in payments if (payment.party_id, payment.direction) in ledgers]
            for payments in (occasion.received, occasion.reversed)
        )
        post(moves.entries(received, reversed_, occasion.taken_back_on), by=occasion.by)
        through = occasion.accrue_through if occasion.drafts_notes else None
        counts["drafted"] += keep_notes_current(
            batch, ledgers, by=occasion.by, through=through, requested=occasion.requested
        )
    return counts


def join_queues(documents: Sequence[Document], *, by: User) -> None:
    """Most new invoices change no allocation, and their parties need no replay."""
    require_role(by, STAFF)
    party_ids = {document.party_id for document in documents}
    earliest = min(document.obligation_on or date.min for document in documents)
    disturbed = {
        *(document.party_id for document in documents if document.kind != DocumentKind.INVOICE),
        *Credit.objects.filter(party_id__in=among(party_ids)).values_list("party_id", flat=True),
        *Allocation.objects.filter(party_id__in=among(party_ids), on__gte=earliest).values_list("party_id", flat=True),
        *Adjustment.objects.filter(party_id__in=among(party_ids), on__gte=earliest).values_list("party_id", flat=True),
    }
    copied = ("party_id", "direction", "month", "schedule_id", "obligation_on", "due_on", "total", "tax")
    insert_many(
        [
            Obligation(
                document_id=document.pk,
                outstanding=document.total,
                is_accruing=bool(document.interest_rate),
                **{name: getattr(document, name) for name in copied},
            )
            for document in documents
            if document.party_id not in disturbed
        ]
    )
    resettle(disturbed, Occasion(by))


def stored_obligations(party_ids: Collection[int]) -> dict[int, dict[str, Any]]:
    rows = Obligation.objects.filter(party_id__in=among(party_ids)).values("document_id", *REPLAYED)
    return {row["document_id"]: dict(row) for row in rows}


def _store_obligations(party_ids: list[int], ledgers: Mapping[Queue, Ledger], occasion: Occasion, moves: Moves) -> int:
    stored, accruals = stored_obligations(party_ids), 0
    added: list[Obligation] = []
    changed: list[Obligation] = []
    for queue, ledger in ledgers.items():
        for debt_id, debt in ledger.debts.items():
            old = stored.get(debt_id, {})
            through = old.get("accrued_through")
            is_due = occasion.accrue_through and occasion.accrue_through > debt.due_on and debt.interest_rate
            if _runs_ahead(old, occasion):
                through = occasion.today
            elif is_due and occasion.requested in (None, debt_id) and old.get("is_accruing", True):
                through = max(occasion.accrue_through or date.min, through or date.min)
            new = {
                "document_id": debt_id,
                "party_id": queue[0],
                "direction": queue[1],
                **ledger.standing(debt_id, through),
            }
            if new != old:
                (changed if old else added).append(Obligation(**new))
                accruals += new["accrued"] != old.get("accrued", 0)
                moves.interest(queue, old, new)
                if old:
                    _note_correction(queue, ledger, debt, old, moves)
        if any(_runs_ahead(stored.get(debt_id, {}), occasion) for debt_id in ledger.debts):
            _take_back_future_interest(queue, occasion.today, moves)
    insert_many(added)
    update_many(changed, [name.removesuffix("_id") for name in REPLAYED])
    return accruals


def _note_correction(queue: Queue, ledger: Ledger, debt: Debt, old: Mapping[str, Any], moves: Moves) -> None:
    """Bring the ageing into line with a correction that has lowered an obligation or moved its due date."""
    if lowered := old["total"] - debt.total:
        original_id = ledger.originals.get(debt.id, debt.id)
        moves.lowered(queue, debt, lowered, last_booked_days({original_id})[original_id])
    if old["due_on"] != debt.due_on:
        booked = AgeingEntry.objects.filter(document_id=debt.id).exclude(due_on=debt.due_on)
        for due_on, day, amount in booked.values_list("due_on", Coalesce("belongs_on", "booked_on")).annotate(
            Sum("amount")
        ):
            moves.redated(queue, debt, due_on, amount, day)


def _runs_ahead(stored: Mapping[str, Any], occasion: Occasion) -> bool:
    return (stored.get("accrued_through") or date.min) > occasion.today


def _take_back_future_interest(queue: Queue, today: date, moves: Moves) -> None:
    """Format 1 could accrue to a mistyped year. That is taken back in that year, and so leaves the present alone."""
    account = "interest_income" if queue[1] == "in" else "interest_expense"
    ahead = Posting.objects.filter(
        voucher__party=queue[0], voucher__kind=Voucher.Kind.ACCRUAL, voucher__booked_on__gt=today
    )
    for day, debit, credit, amount in ahead.values_list("voucher__booked_on", "debit", "credit", "amount"):
        accrued = amount * ((credit == account) - (debit == account)) * (1 if queue[1] == "in" else -1)
        moves.accrued(queue, -accrued, day)
        moves.accrued(queue, accrued, today)


def _store_allocations(party_ids: list[int], ledgers: Mapping[Queue, Ledger], moves: Moves) -> None:
    def book(queue: Queue, part: Part, times: int) -> None:
        ledger = ledgers[queue]
        not_before = date.min
        if part.payment_id:
            not_before = max(ledger.taken_back_on, ledger.booking_days[part.payment_id])
        moves.allocated(queue, ledger.debts[part.debt_id], part, times, not_before)

    rows: Any = Allocation.objects.filter(party_id__in=among(party_ids))
    stale = defaultdict(list)
    for pk, party_id, direction, *values in rows.values_list("pk", "party_id", "direction", *ALLOCATED):
        stale[(party_id, direction), Part(*values)].append(pk)
    added = []
    for queue, ledger in ledgers.items():
        for part in ledger.settled.parts:
            if stale.get((queue, part)):
                stale[queue, part].pop()
                continue
            tax = tax_in(part, ledger.debts[part.debt_id], queue[1])
            added.append(
                Allocation(party_id=queue[0], direction=queue[1], tax=tax, **dict(zip(ALLOCATED, part, strict=True)))
            )
            book(queue, part, 1)
    for (queue, part), pks in stale.items():
        for _pk in pks:
            book(queue, part, -1)
    for pks in batched(chain.from_iterable(stale.values()), 5000):
        Allocation.objects.filter(pk__in=pks).delete()
    insert_many(added)


def _store_credits(party_ids: list[int], ledgers: Mapping[Queue, Ledger]) -> None:
    Credit.objects.filter(party_id__in=among(party_ids)).delete()
    insert_many(
        [
            Credit(payment_id=payment_id, party_id=party_id, direction=direction, amount=amount)
            for (party_id, direction), ledger in ledgers.items()
            for payment_id, amount in ledger.settled.left_over.items()
        ]
    )
