"""Cancelling is a correction to zero. Like any other, it waits for a manager."""

from collections.abc import Sequence
from datetime import date

from django.contrib.auth.models import User
from django.utils.translation import gettext as _

from backoffice import audit
from backoffice.errors import Code, Refused
from backoffice.fonts import printing_problem
from backoffice.locks import exclusive
from backoffice.roles import STAFF, require_role
from billing.charging.calculation import Calculator
from billing.invoicing.drafting import correction_to_zero
from billing.invoicing.month_end import calculate_month
from billing.models import BilledPeriod, Charge, Document, DocumentKind, Draft

# Stands in where the period no longer exists, so that no real inputs can match it.
NO_INPUTS = "-"


def latest_of(original: Document) -> Document:
    return original.document_corrections.order_by("-number").first() or original


def can_be_cancelled(original: Document) -> bool:
    return (
        original.kind in (DocumentKind.INVOICE, DocumentKind.PENALTY) and latest_of(original).standing_amounts.total > 0
    )


@exclusive()
def draft_cancellation(*, original: Document, reason: str, by: User) -> Draft:
    require_role(by, STAFF)
    if not reason.strip():
        raise Refused(_("Say why it is cancelled."))
    if problem := printing_problem(reason):
        raise Refused(problem)
    if not can_be_cancelled(original):
        raise Refused(_("%(document)s cannot be cancelled.") % {"document": original}, code=Code.WRONG_STATE)
    pending = Draft.objects.filter(original=original)
    if pending.filter(origin=Draft.Origin.CANCELLATION).exists():
        raise Refused(
            _("A cancellation of %(document)s is drafted already.") % {"document": original}, code=Code.DUPLICATE
        )
    if pending.exclude(group=None).exists():
        raise Refused(
            _("Days of %(document)s are moving to another period. Have that correction decided first.")
            % {"document": original},
            code=Code.WRONG_STATE,
        )
    # The cancellation takes the place of a pending correction. Withdrawing it leaves the month to be calculated again.
    Charge.objects.filter(draft__in=pending).update(status=Charge.Status.ISSUED, freshness=Charge.Freshness.STALE)
    pending.delete()
    latest = latest_of(original)
    draft = correction_to_zero(
        original,
        latest,
        origin=Draft.Origin.CANCELLATION,
        reason=reason.strip(),
        prepared_by=by,
        fingerprint=_inputs_now(latest),
    )
    draft.save()
    audit.record("draft.cancellation", original, by=by, after={"reason": draft.reason, "total": draft.total})
    return draft


@exclusive()
def reinstate(*, original: Document, by: User) -> Draft:
    """Draft the correction that bills a cancelled invoice's period again."""
    require_role(by, STAFF)
    billed = BilledPeriod.objects.filter(pk=original.pk).exclude(cancelled_fingerprint="").first()
    if billed is None:
        raise Refused(_("%(document)s is not a cancelled invoice.") % {"document": original}, code=Code.WRONG_STATE)
    billed.cancelled_fingerprint = NO_INPUTS
    billed.save()
    calculate_month(month=billed.month, contract_ids=[billed.contract_id], by=by)
    draft = Draft.objects.filter(original=original).first()
    if draft is None:
        raise Refused(_("Its period is blocked, or has nothing to bill."), code=Code.INCOMPLETE)
    audit.record("draft.reinstatement", original, by=by, after={"total": draft.total})
    return draft


def outdated(drafts: Sequence[Draft], _on: date) -> set[int]:
    return {draft.pk for draft in drafts if draft.original and latest_of(draft.original).pk != draft.previous_id}


def _inputs_now(latest: Document) -> str:
    for calculation in Calculator([latest.contract_id]).month(latest.month):
        if calculation.schedule.pk == latest.schedule_id and calculation.cut.period == latest.period:
            return calculation.fingerprint
    return NO_INPUTS
