"""Drafts of interest notes, and of corrections to interest that was billed."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from datetime import date
from typing import NamedTuple

import msgspec
from django.contrib.auth.models import User
from django.utils.translation import gettext_noop

from backoffice.bulk import among, batched, insert_many
from backoffice.roles import STAFF, require_role
from backoffice.watched import altered
from billing.models.charges import encode_lines
from billing.models.documents import Document, DocumentKind, Draft
from billing.settlement.interest import interest_on, late_parts
from billing.settlement.party_queue import Ledger, Note, Queue
from tariffs.rating.results import Line


class Wanted(NamedTuple):
    """A new note, or a change to `corrects`."""

    total: int
    through: date
    corrects: Note | None = None


def keep_notes_current(
    party_ids: Collection[int],
    ledgers: Mapping[Queue, Ledger],
    *,
    by: User,
    through: date | None,
    requested: int | None,
) -> int:
    """Withdraw drafts that the payments have outdated, and draft what is due through a day. Counts the new ones."""
    require_role(by, STAFF)
    drafts = {
        draft.concerns_id: draft
        for draft in Draft.objects.filter(party_id__in=among(party_ids), origin=Draft.Origin.INTEREST)
    }
    changed_outside = altered(Draft, [draft.pk for draft in drafts.values()])
    drafts = {debt_id: draft for debt_id, draft in drafts.items() if draft.pk not in changed_outside}
    outdated, due = list(changed_outside), {}
    for ledger in ledgers.values():
        for debt_id in ledger.debts if through else ledger.debts.keys() & drafts.keys():
            assert debt_id is not None
            draft, wanted = drafts.get(debt_id), None
            if through and requested in (None, debt_id) and ledger.debts[debt_id].interest_rate:
                wanted = _wanted(ledger, debt_id, through, even_if_unpaid=requested is not None)
            if draft and _stands(draft, ledger, debt_id) and (wanted is None or wanted.total == draft.total):
                continue
            if draft:
                outdated.append(draft.pk)
            if wanted:
                due[debt_id] = (ledger, wanted)
    for pks in batched(outdated, 5000):
        Draft.objects.filter(pk__in=pks).delete()
    for debt_ids in batched(due, 2000):
        late = (
            Document.objects.filter(pk__in=debt_ids).defer("inputs_json", "lines_json", "names_json").order_by("number")
        )
        insert_many([_draft(document, *due[document.pk], by) for document in late])
    return len(due)


def _wanted(ledger: Ledger, debt_id: int, through: date, *, even_if_unpaid: bool) -> Wanted | None:
    billed, waived = ledger.billed(debt_id), ledger.waivers[debt_id]
    if billed_through := ledger.billed_through(debt_id):
        notes, should_be = ledger.notes[debt_id], ledger.interest(debt_id, billed_through)
        if excess := ledger.overbilled(debt_id):
            note = next(note for note in reversed(notes) if note.total)
            return Wanted(-min(note.total, excess), billed_through, note)
        if should_be > billed + waived:
            return Wanted(should_be - billed - waived, billed_through, notes[-1])
    if not (even_if_unpaid or (ledger.settled_on(debt_id) or date.max) <= through):
        return None
    unbilled = ledger.interest(debt_id, through) - billed - waived
    return Wanted(unbilled, through) if unbilled > 0 else None


def _stands(draft: Draft, ledger: Ledger, debt_id: int) -> bool:
    now = _wanted(ledger, debt_id, date.fromisoformat(draft.details["through"]), even_if_unpaid=True)
    return now is not None and _details(ledger, debt_id, now) == draft.details_json


def _details(ledger: Ledger, debt_id: int, wanted: Wanted) -> str:
    debt = ledger.debts[debt_id]
    details = {
        "through": wanted.through,
        "due_on": debt.due_on,
        "total": debt.total,
        "tax": debt.tax,
        "rate": debt.interest_rate,
        "parts": [part._asdict() for part in late_parts(debt, ledger.parts.get(debt_id, ()), wanted.through)],
        "interest": ledger.interest(debt_id, wanted.through),
        "billed": ledger.billed(debt_id),
        "waived": ledger.waivers[debt_id],
    }
    if debt.restored:
        own = interest_on(replace(debt, restored=()), ledger.parts.get(debt_id, ()), wanted.through)
        details["restored"] = ledger.interest(debt_id, wanted.through) - own
    return msgspec.json.encode(details).decode()


def _draft(late: Document, ledger: Ledger, wanted: Wanted, by: User) -> Draft:
    copied = ("party_id", "contract_id", "schedule_id", "month", "first_day", "last_day", "direction", "days_to_pay")
    draft = Draft(
        kind=DocumentKind.INTEREST,
        origin=Draft.Origin.INTEREST,
        concerns_id=late.pk,
        total=wanted.total,
        tax=0,
        details_json=_details(ledger, late.pk, wanted),
        prepared_by=by,
        **{name: getattr(late, name) for name in copied},
    )
    if note := wanted.corrects:
        draft.kind, draft.original_id, draft.previous_id = DocumentKind.CORRECTION, note.id, note.latest_id
        draft.total_after, draft.tax_after = note.total + wanted.total, 0
        amounts = {gettext_noop("Late interest"): draft.total_after}
    else:
        amounts = {
            gettext_noop("Late interest"): draft.details["interest"],
            gettext_noop("Less interest billed earlier"): -draft.details["billed"],
            gettext_noop("Less interest waived"): -draft.details["waived"],
        }
    draft.lines_json = encode_lines([Line(label, yen * 100) for label, yen in amounts.items() if yen])
    return draft
