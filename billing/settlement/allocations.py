"""After any event, replay the parties that it touches: store what differs, and book the difference."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import chain
from typing import Any

from django.contrib.auth.models import User

from backoffice.bulk import among, batched, insert_many, update_many
from backoffice.locks import exclusive
from backoffice.roles import STAFF, require_role
from billing.accounting.posting import post
from billing.models.documents import Document, DocumentKind
from billing.models.settlement import Allocation, Credit, Obligation, Payment
from billing.settlement.interest_notes import keep_notes_current
from billing.settlement.journal_entries import Moves
from billing.settlement.party_queue import Ledger, Queue, read_ledgers
from billing.settlement.replay import Part

BATCH = 500
# The columns of an `Obligation` that the replay decides, and `verify` compares.
REPLAYED = (
    *("party_id", "direction", "month", "schedule_id", "is_interest", "obligation_on", "due_on", "total", "tax"),
    *("paid", "written_off", "outstanding", "settled_on", "accrued", "accrued_through", "billed", "waived"),
    "is_accruing",
)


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
        post(moves.entries(received, reversed_), by=occasion.by)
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
            if is_due and occasion.requested in (None, debt_id) and old.get("is_accruing", True):
                through = max(occasion.accrue_through or date.min, min(through or date.min, occasion.today))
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
    insert_many(added)
    update_many(changed, [name.removesuffix("_id") for name in REPLAYED])
    return accruals


def _store_allocations(party_ids: list[int], ledgers: Mapping[Queue, Ledger], moves: Moves) -> None:
    rows: Any = Allocation.objects.filter(party_id__in=among(party_ids))
    stale = defaultdict(list)
    for pk, party_id, direction, *values in rows.values_list(
        "pk", "party_id", "direction", "obligation_id", "payment_id", "on", "amount"
    ):
        stale[(party_id, direction), Part(*values)].append(pk)
    added = []
    for queue, ledger in ledgers.items():
        for part in ledger.settled.parts:
            if stale.get((queue, part)):
                stale[queue, part].pop()
                continue
            fields = {"payment_id": part.payment_id, "on": part.on, "amount": part.amount}
            added.append(Allocation(obligation_id=part.debt_id, party_id=queue[0], direction=queue[1], **fields))
            moves.allocated(queue, ledger.debts[part.debt_id], part, 1)
    for (queue, part), pks in stale.items():
        if pks:
            moves.allocated(queue, ledgers[queue].debts[part.debt_id], part, -len(pks))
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
