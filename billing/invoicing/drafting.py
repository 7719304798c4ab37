"""What should stand for a match: its charge, and the draft, if any, that would bring the documents into line."""

from datetime import date, datetime
from typing import Any, NamedTuple

import msgspec
from django.contrib.auth.models import User

from billing.charging.calculation import Calculation
from billing.charging.problems import Problem, WaitsForPeriod
from billing.invoicing.billed_periods import Match
from billing.invoicing.penalty_cover import Covers
from billing.models import BilledPeriod, Charge, Document, DocumentKind, Draft, Obligation
from tariffs.calendars import Calendars
from tariffs.rating.slots import has_gaps
from tariffs.rating.tax import Amounts


class Dates(NamedTuple):
    obligation_on: date
    due_on: date


def blockers(match: Match) -> list[Problem]:
    if match.calculation and match.calculation.problems:
        return match.calculation.problems
    others = (other.calculation for other in match.companions if other.calculation)
    return [WaitsForPeriod(other.cut.period) for other in others if other.problems]


def draft_for(match: Match, *, covers: Covers, by: User) -> Draft | None:
    calculation, billed = match.calculation, match.billed
    if blockers(match):
        return None
    if calculation is None:
        assert billed is not None
        return correction_to_zero(
            billed.invoice, billed.latest, origin=Draft.Origin.MONTH_END, group=match.group, prepared_by=by
        )
    # A mended rule is no change of input, so it does not bring back what was cancelled.
    if (
        billed
        and billed.cancelled_fingerprint
        and billed.cancelled_fingerprint in covers.calculator.fingerprints(calculation)
    ):
        return None
    outcome = covers.outcome_of(calculation)
    moved = (
        _moved_dates(calculation, billed, covers.calculator.book.calendars)
        if billed and outcome.amounts.total
        else None
    )
    if _stands(calculation, billed, outcome.amounts) and not moved:
        return None
    draft = Draft(
        kind=DocumentKind.INVOICE,
        origin=Draft.Origin.MONTH_END,
        group=match.group,
        prepared_by=by,
        party_id=calculation.party_id,
        lines_json=outcome.lines_json,
        total=outcome.amounts.total,
        tax=outcome.amounts.tax,
        **calculation.basis,
    )
    # A draft with no dates arises on approval, so that the party owes no interest for the operator's error. The
    # operator's own debt keeps its dates (購入 13(3)).
    if billed:
        draft.kind, draft.original_id, draft.previous_id = DocumentKind.CORRECTION, billed.pk, billed.latest_id
        draft.direction = billed.direction
        _correct(draft, before=billed.amounts, after=outcome.amounts)
        if moved:
            draft.moved_obligation_on, draft.moved_due_on = moved
        if (draft.total > 0 and draft.direction == "out") or (moved and not draft.total):
            draft.obligation_on, draft.due_on = moved or standing_dates(billed.pk)
    elif draft.direction == "out" or not (match.was_invoiced or match.had_come_to_nothing):
        draft.obligation_on, draft.due_on = calculation.obligation_on, calculation.due_on
    return draft


def standing_dates(invoice_id: int) -> Dates:
    return Dates(*Obligation.objects.values_list("obligation_on", "due_on").get(pk=invoice_id))


def _moved_dates(calculation: Calculation, billed: BilledPeriod, calendars: Calendars) -> Dates | None:
    """補給 6(1), 購入 12(1): the day of agreement overrides the invoice's dates, even after it is issued."""
    if calculation.agreed_on == billed.agreed_on:
        return None
    obligation_on, invoice = calculation.obligation_on, billed.invoice
    assert obligation_on and invoice.obligation_on and calculation.version
    if billed.direction == "in":
        # The party cannot have been late before it was first told to pay.
        obligation_on = max(obligation_on, min(invoice.obligation_on, invoice.issued_on))
    if obligation_on == standing_dates(billed.pk).obligation_on:
        return None
    return Dates(obligation_on, calendars.due_on(obligation_on, calculation.version.days_to_pay))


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
        "agreed_on",
    )
    draft = Draft(
        kind=DocumentKind.CORRECTION,
        original=original,
        previous=latest,
        is_cancellation=True,
        **{name: getattr(latest, name) for name in kept},
        **fields,
    )
    _correct(draft, before=latest.standing_amounts, after=Amounts(0, 0))
    return draft


def charge_for(match: Match, *, is_drafted: bool, by: User, now: datetime) -> Charge:
    calculation, billed = match.calculation, match.billed
    assert calculation is not None
    common = {"invoice_id": billed.pk if billed else None, "calculated_by": by, "calculated_at": now}
    common["had_come_to_nothing"] = match.had_come_to_nothing
    if problems := blockers(match):
        problems_json = msgspec.json.encode(problems).decode()
        return Charge(status=Charge.Status.BLOCKED, problems_json=problems_json, **calculation.identity, **common)
    assert calculation.outcome is not None
    status = Charge.Status.DRAFTED if is_drafted else settled_status(billed)
    before_agreement = calculation.outcome.total_before_agreement
    common["is_unmeasured"] = bool(calculation.pinned and calculation.pinned.facts.agreed_energy) and has_gaps(
        calculation.readings
    )
    return Charge(status=status, total_before_agreement=before_agreement, **calculation.figures, **common)


def settled_status(billed: BilledPeriod | None) -> Charge.Status:
    """The status of a charge that needs no draft."""
    if billed is None:
        return Charge.Status.NIL
    return Charge.Status.CANCELLED if billed.cancelled_fingerprint else Charge.Status.ISSUED


def _stands(calculation: Calculation, billed: BilledPeriod | None, amounts: Amounts) -> bool:
    """Whether what has been issued, if anything, is right as it is."""
    if billed is None:
        return not amounts.total
    return (billed.period, billed.amounts) == (calculation.cut.period, amounts)


def _correct(draft: Draft, *, before: Amounts, after: Amounts) -> None:
    draft.total, draft.tax = after.total - before.total, after.tax - before.tax
    draft.total_after, draft.tax_after = after
