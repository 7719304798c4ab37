"""What should stand for a match: its charge, and the draft, if any, that would bring the documents into line."""

from datetime import datetime
from typing import Any

import msgspec
from django.contrib.auth.models import User

from billing.charging.calculation import Calculation
from billing.charging.problems import Problem, WaitsForPeriod
from billing.invoicing.billed_periods import Match
from billing.invoicing.penalty_cover import Covers
from billing.models import BilledPeriod, Charge, Document, DocumentKind, Draft

# An increase, or an invoice for days that were invoiced before, arises on approval: the party owes no interest for the
# operator's error.
ON_APPROVAL = {"obligation_on": None, "due_on": None}


def blockers(match: Match) -> list[Problem]:
    if match.calculation and match.calculation.problems:
        return match.calculation.problems
    others = (other.calculation for other in match.companions if other.calculation)
    return [WaitsForPeriod(other.cut.period) for other in others if other.problems]


def draft_for(match: Match, *, covers: Covers, by: User) -> Draft | None:
    calculation, billed = match.calculation, match.billed
    if blockers(match):
        return None
    common = {"origin": Draft.Origin.MONTH_END, "group": match.group, "prepared_by": by}
    if calculation is None:
        assert billed is not None
        return correction_to_zero(billed.invoice, billed.latest, **common)
    figures = calculation.figures | {"party_id": calculation.dossier.contract.party_id}
    figures |= covers.less_cover(calculation)
    if billed is None:
        figures |= ON_APPROVAL if match.was_invoiced else {}
        return Draft(kind=DocumentKind.INVOICE, **figures, **common) if figures["total"] else None
    if _stands(calculation, billed, figures):
        return None
    difference = {
        "total": figures["total"] - billed.total,
        "tax": figures["tax"] - billed.tax,
        "total_after": figures["total"],
        "tax_after": figures["tax"],
        **ON_APPROVAL,
    }
    return Draft(
        kind=DocumentKind.CORRECTION,
        original_id=billed.pk,
        previous_id=billed.latest_id,
        **figures | difference,
        **common,
    )


def correction_to_zero(original: Document, latest: Document, **fields: Any) -> Draft:
    kept = (
        "party_id",
        "contract_id",
        "schedule_id",
        "month",
        "first_day",
        "last_day",
        "direction",
        "tax_mode",
        "tax_rate",
    )
    total, tax = (
        (latest.total, latest.tax) if latest.total_after is None else (latest.total_after, latest.tax_after or 0)
    )
    return Draft(
        kind=DocumentKind.CORRECTION,
        original=original,
        previous=latest,
        is_cancellation=True,
        total=-total,
        tax=-tax,
        total_after=0,
        tax_after=0,
        **{name: getattr(latest, name) for name in kept},
        **fields,
    )


def charge_for(match: Match, *, is_drafted: bool, by: User, now: datetime) -> Charge:
    calculation, billed = match.calculation, match.billed
    assert calculation is not None
    common = {"invoice_id": billed.pk if billed else None, "calculated_by": by, "calculated_at": now}
    if problems := blockers(match):
        problems_json = msgspec.json.encode(problems).decode()
        return Charge(status=Charge.Status.BLOCKED, problems_json=problems_json, **calculation.identity, **common)
    assert calculation.outcome is not None
    status = Charge.Status.DRAFTED if is_drafted else settled_status(billed)
    before_agreement = calculation.outcome.total_before_agreement
    return Charge(status=status, total_before_agreement=before_agreement, **calculation.figures, **common)


def settled_status(billed: BilledPeriod | None) -> Charge.Status:
    """The status of a charge that needs no draft."""
    if billed is None:
        return Charge.Status.NIL
    return Charge.Status.CANCELLED if billed.cancelled_fingerprint else Charge.Status.ISSUED


def _stands(calculation: Calculation, billed: BilledPeriod, figures: dict[str, Any]) -> bool:
    if billed.cancelled_fingerprint == calculation.fingerprint:
        return True
    return (billed.period, billed.total, billed.tax) == (calculation.cut.period, figures["total"], figures["tax"])
