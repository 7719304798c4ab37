"""Taking back drafts that should not have been made, or not by the manager who must approve them."""

from collections import defaultdict
from collections.abc import Collection, Sequence

from django.contrib.auth.models import User
from django.db.models import QuerySet
from django.utils.translation import gettext as _

from backoffice import audit
from backoffice.bulk import among, update_many
from backoffice.errors import Code, Refused
from backoffice.jobs import start_job
from backoffice.locks import exclusive
from backoffice.models import Job
from backoffice.roles import STAFF, Role, require_role
from billing.invoicing.approval import with_companions
from billing.models import Charge, Document, Draft, heavy_fields
from billing.months import months_label

FIGURES = ("direction", "tax_mode", "tax_rate", "lines_json", "inputs_json")


def withdrawable(drafts: QuerySet[Draft]) -> QuerySet[Draft]:
    """Interest notes follow from the payments, and would only come back."""
    return drafts.exclude(origin=Draft.Origin.INTEREST)


@exclusive()
def withdraw_drafts(*, draft_ids: Collection[int], reason: str, by: User) -> int:
    """Drafts that share days go together. Month-end drafts a period again when it is next run for that month."""
    require_role(by, STAFF)
    if not reason.strip():
        raise Refused(_("Give a reason."))
    drafts = list(
        withdrawable(with_companions(draft_ids)).select_related("contract", "schedule").defer(*heavy_fields())
    )
    if not drafts:
        raise Refused(_("This draft cannot be withdrawn."), code=Code.WRONG_STATE)
    after = {"reason": reason.strip()}
    audit.record_many(
        (audit.Event("draft.discarded", draft, {"kind": draft.kind, "total": draft.total}, after) for draft in drafts),
        by=by,
    )
    Draft.objects.filter(pk__in=among(draft.pk for draft in drafts)).delete()
    charges = Charge.objects.filter(pk__in=among(draft.charge_id for draft in drafts))
    charges.filter(invoice=None, had_come_to_nothing=False).delete()
    # The rest remember what was billed before. No fingerprint matches, so they stay changed until calculated again.
    changed = {"freshness": Charge.Freshness.STALE, "fingerprint": ""}
    charges.filter(invoice=None).update(status=Charge.Status.NIL, **changed)
    charges.exclude(invoice=None).update(status=Charge.Status.ISSUED, **changed)
    _show_as_issued([draft for draft in drafts if draft.charge_id and draft.previous_id])
    return len(drafts)


def _show_as_issued(corrections: Sequence[Draft]) -> None:
    """Their charges hold figures that will not be issued now, and go back to those that were."""
    charges = Charge.objects.filter(pk__in=among(draft.charge_id for draft in corrections)).in_bulk()
    issued = Document.objects.filter(pk__in=among(draft.previous_id for draft in corrections)).in_bulk()
    for draft in corrections:
        if (charge := charges.get(draft.charge_id)) and (document := issued.get(draft.previous_id)):
            for name in FIGURES:
                setattr(charge, name, getattr(document, name))
            charge.total, charge.tax = document.standing_amounts.total, document.standing_amounts.tax
            charge.status = Charge.Status.CANCELLED if document.is_cancellation else Charge.Status.ISSUED
    update_many(list(charges.values()), [*FIGURES, "total", "tax", "status"])


def calculated_by_managers(drafts: QuerySet[Draft]) -> QuerySet[Draft]:
    managers = User.objects.filter(groups__name=Role.MANAGER)
    return drafts.filter(origin=Draft.Origin.MONTH_END, status=Draft.Status.WAITING, prepared_by__in=managers)


@exclusive()
def take_over_drafts(*, draft_ids: Collection[int], by: User) -> list[Job]:
    """Calculate a manager's drafts afresh under a colleague's name, so that the manager can approve them."""
    require_role(by, STAFF)
    drafts = calculated_by_managers(Draft.objects.filter(pk__in=among(draft_ids))).exclude(prepared_by=by)
    rows = list(drafts.values_list("pk", "month", "contract_id"))
    if not rows:
        raise Refused(_("There is no draft of a manager's to take over."), code=Code.WRONG_STATE)
    withdraw_drafts(draft_ids=[row[0] for row in rows], reason=_("Taken over from a manager"), by=by)
    contracts = defaultdict(set)
    for _pk, month, contract_id in rows:
        contracts[month].add(contract_id)
    return [
        start_job("month-end", by=by, subject=months_label([month]), months=[str(month)], contract_ids=sorted(ids))
        for month, ids in sorted(contracts.items())
    ]
