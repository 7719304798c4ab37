"""Accruing late interest: every day for all, or on request for one invoice."""

from collections import Counter
from collections.abc import Collection
from datetime import date
from typing import NamedTuple

from django.contrib.auth.models import User
from django.db.models import Q
from django.utils.translation import gettext as _

from backoffice import audit
from backoffice.errors import Code, Refused
from backoffice.locks import exclusive
from backoffice.roles import STAFF, require_role
from billing.models.documents import Document, Draft
from billing.models.settlement import Obligation
from billing.settlement.allocations import Occasion, resettle
from billing.settlement.interest import LatePart, late_parts
from billing.settlement.party_queue import ledger_of


def parties_with_arrears(as_of: date) -> list[int]:
    """Also those whose interest was accrued beyond that day, in case it has to be taken back."""
    late = Obligation.objects.filter(Q(due_on__lt=as_of) | Q(accrued_through__gt=as_of), is_accruing=True)
    return sorted(set(late.values_list("party_id", flat=True)))


@exclusive()
def accrue_interest(*, as_of: date, today: date, by: User, party_ids: Collection[int] | None = None) -> Counter[str]:
    """Safe to repeat. An earlier day takes nothing back, and nothing is accrued beyond today."""
    require_role(by, STAFF)
    as_of = min(as_of, today)
    parties = parties_with_arrears(as_of) if party_ids is None else party_ids
    return resettle(parties, Occasion(by, accrue_through=as_of, today=today))


@exclusive()
def draft_interest_note(*, document: Document, through: date, by: User) -> Draft:
    """Bill the interest so far, although the invoice may still be unpaid."""
    require_role(by, STAFF)
    resettle([document.party_id], Occasion(by, accrue_through=through, requested=document.pk))
    draft = Draft.objects.filter(concerns=document, origin=Draft.Origin.INTEREST).first()
    if draft is None:
        raise Refused(_("%(document)s has no interest left to bill.") % {"document": document}, code=Code.WRONG_STATE)
    audit.record("draft.interest", document, by=by, after={"through": through, "total": draft.total})
    return draft


class Quote(NamedTuple):
    parts: list[LatePart]
    outstanding: int
    interest: int
    unbilled: int


def quote_interest(*, document: Document, paid_on: date) -> Quote:
    """The interest if all that is outstanding is paid on that day."""
    ledger = ledger_of(document.party_id, document.direction)
    debt, parts = ledger.debts[document.pk], ledger.parts[document.pk]
    interest = ledger.interest(debt.id, paid_on)
    return Quote(
        late_parts(debt, parts, paid_on) if debt.interest_rate else [],
        debt.total - sum(part.amount for part in parts if part.on <= paid_on),
        interest,
        max(0, interest - ledger.billed(debt.id) - ledger.waivers[debt.id]),
    )
