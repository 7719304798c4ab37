"""A manager's decision on drafts: issue them, or return them."""

from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from datetime import date

from django.contrib.auth.models import User
from django.db.models import Q, QuerySet
from django.utils.translation import gettext as _

from backoffice import audit
from backoffice.bulk import among
from backoffice.errors import Code, Refused
from backoffice.locks import exclusive
from backoffice.roles import MANAGERS, STAFF, Role, require_role, require_second_person, role_of
from backoffice.watched import altered, was_altered
from billing.charging.calculation import Calculator
from billing.invoicing import cancellation, penalties, transfers
from billing.invoicing.billed_periods import Match, match_month
from billing.invoicing.changes import distinct_changes
from billing.invoicing.drafting import draft_for
from billing.invoicing.issuing import issue
from billing.invoicing.penalty_cover import Covers, days_of
from billing.invoicing.reviews import unreviewed_changes
from billing.models import Charge, Document, DocumentKind, Draft
from billing.models.penalties import PenaltyShare

NOTES = (DocumentKind.INTEREST, DocumentKind.PENALTY, DocumentKind.TRANSFER)
WITHDRAWABLE = (Draft.Origin.CANCELLATION, Draft.Origin.PENALTY, Draft.Origin.REISSUE, Draft.Origin.TRANSFER)


@dataclass
class Approval:
    issued: list[Document] = field(default_factory=list)
    # A message for each draft that was not issued.
    refused: list[str] = field(default_factory=list)
    # The same, by draft, for a program.
    codes: dict[int, Code] = field(default_factory=dict)
    # Those of `refused` that only wait: for their period to begin, or for a review.
    passed_over: list[str] = field(default_factory=list)
    # The approver's own changes, reviewed by nobody, that issued documents depend on.
    unreviewed: list[str] = field(default_factory=list)


class Waits(Refused):
    """Nothing is wrong with the draft, but its time has not come."""


@exclusive()
def approve(*, draft_ids: Collection[int], by: User, on: date, reviewed_only: bool = False) -> Approval:
    """Issue what can be issued, and say why the rest cannot. A draft that is gone was issued or replaced already.

    One that depends on an unreviewed change of the approver's is passed over if `reviewed_only`, as on screen.
    Otherwise it is issued, and the change is named and recorded.
    """
    require_role(by, MANAGERS)
    chosen = with_companions(draft_ids)
    drafts = list(
        chosen.select_related("party", "contract")
        .prefetch_related("schedule")
        .order_by("month", "contract__code", "schedule__code", "first_day", "pk")
    )
    unreviewed = unreviewed_changes(chosen, by)
    reasons = _held(drafts, by, on, unreviewed if reviewed_only else {})
    reasons |= _outdated([draft for draft in drafts if draft.pk not in reasons], on)
    _hold_groups(drafts, reasons)
    ready = [draft for draft in drafts if draft.pk not in reasons]
    issued = issue(ready, by=by, on=on)
    relied_on = {draft.pk: unreviewed[draft.pk] for draft in ready if draft.pk in unreviewed}
    named = {change: str(change) for change in distinct_changes(relied_on)}
    audit.record_many(
        (
            audit.Event("document.unreviewed", document, after={"changes": [named[c] for c in relied_on[draft.pk]]})
            for draft, document in zip(ready, issued, strict=True)
            if draft.pk in relied_on
        ),
        by=by,
    )
    refused = {draft.pk: f"{draft}: {reasons[draft.pk]}" for draft in drafts if draft.pk in reasons}
    return Approval(
        issued=issued,
        refused=list(refused.values()),
        codes={draft_id: reason.code for draft_id, reason in reasons.items()},
        passed_over=[message for pk, message in refused.items() if isinstance(reasons[pk], Waits)],
        unreviewed=list(named.values()),
    )


def with_companions(draft_ids: Collection[int]) -> QuerySet[Draft]:
    """Those drafts, and any that share days with them."""
    groups = Draft.objects.filter(pk__in=among(draft_ids)).exclude(group=None).values_list("group", flat=True)
    return Draft.objects.filter(Q(pk__in=among(draft_ids)) | Q(group__in=among(set(groups))))


def held_back(drafts: QuerySet[Draft], approver: User, on: date) -> dict[int, Refused]:
    """What a screen can tell beforehand, without calculating: which of them this manager cannot issue, and why."""
    listed = list(drafts.only("prepared_by", "status", "group", "first_day", "total"))
    reasons = _held(listed, approver, on, unreviewed_changes(drafts, approver))
    for pk in drafts.filter(charge__freshness=Charge.Freshness.STALE).values_list("pk", flat=True):
        reasons.setdefault(pk, _inputs_changed())
    _hold_groups(listed, reasons)
    return reasons


def approvable(drafts: QuerySet[Draft], by: User) -> QuerySet[Draft]:
    return drafts.filter(status=Draft.Status.WAITING).exclude(prepared_by=by)


def shown_drafts(drafts: QuerySet[Draft], *, newest_shown: int, by: User) -> list[int]:
    """For “approve all”: a draft that was made after the page was drawn has not been seen, so it is left."""
    return list(approvable(drafts, by).filter(pk__lte=newest_shown).values_list("pk", flat=True))


def waiting_drafts(*, months: Collection[date] = (), notes: bool = False) -> list[int]:
    """Invoices and their corrections, or else every other kind. No months means every month."""
    is_note = Q(kind__in=NOTES) | Q(original__kind__in=NOTES)
    drafts = Draft.objects.filter(is_note if notes else ~is_note, status=Draft.Status.WAITING)
    if months:
        drafts = drafts.filter(month__in=[month.replace(day=1) for month in months])
    return list(drafts.order_by("month", "contract__code", "pk").values_list("pk", flat=True))


@exclusive()
def return_drafts(*, draft_ids: Collection[int], reason: str, by: User) -> int:
    require_role(by, MANAGERS)
    if not reason.strip():
        raise Refused(_("Say why it is returned."))
    drafts = list(
        Draft.objects.filter(pk__in=among(draft_ids), status=Draft.Status.WAITING).select_related(
            "contract", "schedule"
        )
    )
    for draft in drafts:
        require_second_person(by=by, prepared_by_id=draft.prepared_by_id)
    Draft.objects.filter(pk__in=[draft.pk for draft in drafts]).update(
        status=Draft.Status.RETURNED, remark=reason.strip(), remarked_by=by
    )
    audit.record_many(
        (audit.Event("draft.returned", draft, after={"reason": reason.strip()}) for draft in drafts), by=by
    )
    return len(drafts)


@exclusive()
def resubmit(*, draft_id: int, remark: str, by: User) -> None:
    """Send a returned draft back unchanged, with an answer. Whoever does so becomes its preparer."""
    require_role(by, STAFF)
    draft = Draft.objects.filter(pk=draft_id, status=Draft.Status.RETURNED).first()
    if draft is None:
        raise Refused(_("This draft is not waiting for an answer."), code=Code.WRONG_STATE)
    if not remark.strip():
        raise Refused(_("Say why it is right as it stands."))
    # Otherwise a manager could have a colleague resubmit their own work, and then approve it.
    preparer = draft.prepared_by if role_of(draft.prepared_by) == Role.MANAGER else by
    if preparer != by and role_of(by) == Role.MANAGER:
        raise Refused(
            _("A manager prepared this draft, so a clerk or that manager must resubmit it."), code=Code.SECOND_PERSON
        )
    Draft.objects.filter(pk=draft_id).update(
        status=Draft.Status.WAITING, remark=remark.strip(), remarked_by=by, prepared_by=preparer
    )
    audit.record("draft.resubmitted", draft, by=by, after={"remark": remark.strip()})


@exclusive()
def discard(*, draft_id: int, by: User) -> None:
    """Withdraw a draft that someone asked for. For calculated ones, see `withdraw_drafts`."""
    require_role(by, STAFF)
    draft = Draft.objects.filter(pk=draft_id, origin__in=WITHDRAWABLE).first()
    if draft is None:
        raise Refused(_("This draft cannot be withdrawn."), code=Code.WRONG_STATE)
    audit.record(
        "draft.discarded", draft, by=by, before={"kind": draft.kind, "total": draft.total, "reason": draft.reason}
    )
    draft.delete()


def _held(drafts: Sequence[Draft], by: User, on: date, unreviewed: Collection[int]) -> dict[int, Refused]:
    own = Refused(
        _("%(user)s prepared this, so another manager must decide on it.") % {"user": by}, code=Code.SECOND_PERSON
    )
    returned = Refused(_("It was returned, and has not been resubmitted."), code=Code.WRONG_STATE)
    early = Waits(_("Its period has not begun."), code=Code.WRONG_STATE)
    unseen = Waits(
        _("It depends on a change that %(user)s made. Another user must review the change first.") % {"user": by},
        code=Code.SECOND_PERSON,
    )
    reasons: dict[int, Refused] = {}
    changed_outside = altered(Draft, [draft.pk for draft in drafts])
    for draft in drafts:
        if draft.pk in changed_outside:
            reasons[draft.pk] = Refused(was_altered(), code=Code.DAMAGED)
        # What was billed too early can still be taken back.
        elif draft.first_day > on and draft.total > 0:
            reasons[draft.pk] = early
        elif draft.prepared_by_id == by.pk:
            reasons[draft.pk] = own
        elif draft.status == Draft.Status.RETURNED:
            reasons[draft.pk] = returned
        elif draft.pk in unreviewed:
            reasons[draft.pk] = unseen
    return reasons


def _hold_groups(drafts: Sequence[Draft], reasons: dict[int, Refused]) -> None:
    held = {draft.group: type(reasons[draft.pk]) for draft in drafts if draft.pk in reasons and draft.group}
    for draft in drafts:
        if draft.group in held:
            message = _("It shares days with a draft that cannot be issued, and they go together.")
            reasons.setdefault(draft.pk, held[draft.group](message, code=Code.WRONG_STATE))


def _inputs_changed() -> Refused:
    return Refused(_("Its inputs have changed since it was drafted. Calculate it again."), code=Code.WRONG_STATE)


def _outdated(drafts: Sequence[Draft], on: date) -> dict[int, Refused]:
    outdated = _inputs_changed()
    overtaken = Refused(_("A penalty on the same invoice is being issued. Calculate it again."), code=Code.WRONG_STATE)
    reasons: dict[int, Refused] = {}
    by_origin = defaultdict(list)
    for draft in drafts:
        by_origin[draft.origin].append(draft)
    for origin, listed in by_origin.items():
        reasons |= dict.fromkeys(OUTDATED[origin](listed, on), outdated)
    shares = PenaltyShare.objects.filter(penalty__draft__in=by_origin[Draft.Origin.PENALTY])
    for share in shares.exclude(penalty__draft__in=list(reasons)):
        for draft in Draft.objects.filter(
            days_of(share), origin=Draft.Origin.MONTH_END, pk__in=among(d.pk for d in drafts)
        ):
            reasons.setdefault(draft.pk, overtaken)
    return reasons


def _outdated_charges(drafts: Sequence[Draft], _on: date) -> set[int]:
    """Those that month-end would not draft in just this way now."""
    outdated = set()
    for month in {draft.month for draft in drafts}:
        of_month = [draft for draft in drafts if draft.month == month]
        calculator = Calculator({draft.contract_id for draft in of_month})
        matches, covers = match_month(calculator, month), Covers(calculator)
        for draft in of_month:
            candidates = matches.get((draft.contract_id, draft.schedule_id), [])
            if not any(_is_of(draft, match) and _has_same_amounts(draft, match, covers) for match in candidates):
                outdated.add(draft.pk)
    return outdated


def _is_of(draft: Draft, match: Match) -> bool:
    """Whether it was drafted from these inputs, against these issued documents."""
    fingerprint = match.calculation.fingerprint if match.calculation else ""
    previous_id = match.billed.latest_id if match.billed else None
    return (fingerprint, previous_id, match.group) == (draft.fingerprint, draft.previous_id, draft.group)


def _has_same_amounts(draft: Draft, match: Match, covers: Covers) -> bool:
    depends_on_inputs_alone = match.billed is None and match.group is None and draft.contract_id not in covers.shares
    if depends_on_inputs_alone:
        return True
    again = draft_for(match, covers=covers, by=draft.prepared_by)
    return again is not None and (again.total, again.tax) == (draft.total, draft.tax)


OUTDATED: dict[str, Callable[[Sequence[Draft], date], Collection[int]]] = {
    Draft.Origin.MONTH_END: _outdated_charges,
    Draft.Origin.CANCELLATION: cancellation.outdated,
    Draft.Origin.REISSUE: cancellation.outdated,
    Draft.Origin.PENALTY: penalties.outdated,
    Draft.Origin.TRANSFER: transfers.outdated,
    # Settlement withdraws an interest draft in the transaction that outdates it.
    Draft.Origin.INTEREST: lambda _drafts, _on: (),
}
