"""Month-end: calculate a month's charges and leave drafts. It writes only what differs, so it is safe to repeat."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping
from datetime import date, datetime
from typing import NamedTuple, TypeVar

from django.contrib.auth.models import User
from django.db.models import Q
from django.utils import timezone

from backoffice.bulk import among, insert_many
from backoffice.locks import exclusive
from backoffice.roles import STAFF, require_role
from backoffice.watched import altered
from billing.charging.calculation import Calculator
from billing.charging.staleness import inputs_revision
from billing.invoicing.billed_periods import Match, Pair, match_month
from billing.invoicing.drafting import charge_for, draft_for
from billing.invoicing.penalty_cover import Covers, mark_later_in_pool
from billing.models import BilledPeriod, Calculated, Charge, Draft
from contracts.models import Contract, contracts_in_force

Row = TypeVar("Row", bound=Calculated)


def contracts_in(month: date) -> list[int]:
    """Those in force in the month, and those that were charged for it before their terms changed."""
    in_force = Q(pk__in=contracts_in_force(month).values("pk"))
    charged = Q(pk__in=Charge.objects.filter(month=month).values("contract_id"))
    billed = Q(pk__in=BilledPeriod.objects.filter(month=month).values("contract_id"))
    return list(Contract.objects.filter(in_force | charged | billed).values_list("pk", flat=True))


def calculate_month(*, month: date, contract_ids: Collection[int], by: User, ended_by: date = date.max) -> Counter[str]:
    """Calculate one batch of contracts, but for periods not `ended_by` a day. Counts the charges by status."""
    require_role(by, STAFF)
    revision = inputs_revision()
    calculator = Calculator(contract_ids)
    # Rating before the lock is taken lets workers run side by side.
    calculator.rate_month(month)
    with exclusive():
        if inputs_revision() != revision:
            calculator = Calculator(contract_ids)
        return _store(calculator, month, contract_ids, by, ended_by)


def _store(
    calculator: Calculator, month: date, contract_ids: Collection[int], by: User, ended_by: date
) -> Counter[str]:
    matches = match_month(calculator, month)
    periods = [match.calculation.cut.period for listed in matches.values() for match in listed if match.calculation]
    since = min((period.start for period in periods), default=month)
    light = ("lines_json", "inputs_json")
    charges = _by_pair(
        Charge.objects.filter(contract_id__in=among(contract_ids), last_day__gte=min(since, month)).defer(*light)
    )
    open_drafts = list(Draft.objects.filter(contract_id__in=among(contract_ids)).defer(*light))
    drafts = _by_pair(draft for draft in open_drafts if draft.origin == Draft.Origin.MONTH_END)
    asked_for = {
        draft.original_id: draft.origin
        for draft in open_drafts
        if draft.original_id and draft.origin in (Draft.Origin.CANCELLATION, Draft.Origin.REISSUE)
    }
    covers, now, changes = (
        Covers(calculator),
        timezone.now(),
        _Changes(altered(Draft, [draft.pk for draft in open_drafts])),
    )
    for pair in dict.fromkeys([*matches, *charges, *drafts]):
        listed = matches.get(pair, [])
        ended = [match for match in listed if not match.calculation or match.calculation.cut.period.end <= ended_by]
        if len(ended) < len(listed) and any(match.group for match in listed):
            continue
        changes.compare(
            month,
            [_wanted(match, asked_for, covers, by, now) for match in ended],
            [charge for charge in charges[pair] if charge.last_day < ended_by],
            [draft for draft in drafts[pair] if draft.last_day < ended_by],
        )
    changes.save()
    mark_later_in_pool(covers, changes.new_charges)
    return changes.statuses


class _Wanted(NamedTuple):
    match: Match
    charge: Charge | None
    draft: Draft | None


def _wanted(match: Match, asked_for: Mapping[int, str], covers: Covers, by: User, now: datetime) -> _Wanted:
    """A correction waits for a cancellation or a reissue of its invoice, and so do drafts that share its days."""
    waits_for = {asked_for.get(other.billed.pk) for other in (match, *match.companions) if other.billed} - {None}
    draft = draft_for(match, covers=covers, by=by)
    if match.calculation is None:
        return _Wanted(match, None, None if waits_for else draft)
    charge = charge_for(match, is_drafted=bool(draft) and not waits_for, by=by, now=now)
    if waits_for and (match.group or (draft and Draft.Origin.REISSUE in waits_for)):
        charge.freshness = Charge.Freshness.STALE
    return _Wanted(match, charge, None if waits_for else draft)


class _Changes:
    """The rows to delete and insert. A draft that would come out the same stays, with its preparer and its status."""

    def __init__(self, altered_drafts: set[int]) -> None:
        self.altered_drafts = altered_drafts
        self.statuses: Counter[str] = Counter()
        self.dropped_charges: list[int] = []
        self.dropped_drafts: list[int] = []
        self.confirmed_charges: list[int] = []
        self.new_charges: list[Charge] = []
        self.new_drafts: list[Draft] = []

    def compare(self, month: date, wanted: list[_Wanted], charges: list[Charge], drafts: list[Draft]) -> None:
        """For one contract and schedule. A stored row that nothing wanted claims is dropped."""
        charges, drafts = _superseded(month, wanted, charges, drafts)
        old_charges = {_charge_key(old): old for old in charges}
        old_drafts = {_draft_key(old): old for old in drafts if old.pk not in self.altered_drafts}
        self.dropped_drafts += [old.pk for old in drafts if old.pk in self.altered_drafts]
        for _match, wanted_charge, draft in wanted:
            charge = self._keep_or_add(wanted_charge, old_charges) if wanted_charge else None
            if draft:
                draft.charge = charge
                # A dropped charge takes its draft with it.
                has_new_charge = charge is not None and charge is wanted_charge
                if has_new_charge or old_drafts.pop(_draft_key(draft), None) is None:
                    self.new_drafts.append(draft)
        self.dropped_charges += [old.pk for old in old_charges.values()]
        self.dropped_drafts += [old.pk for old in old_drafts.values()]

    def _keep_or_add(self, charge: Charge, old_charges: dict[tuple[object, ...], Charge]) -> Charge:
        self.statuses[charge.status] += 1
        kept = old_charges.pop(_charge_key(charge), None)
        if kept is None:
            self.new_charges.append(charge)
            return charge
        if charge.freshness == Charge.Freshness.CURRENT and kept.freshness != Charge.Freshness.CURRENT:
            self.confirmed_charges.append(kept.pk)
        return kept

    def save(self) -> None:
        Draft.objects.filter(pk__in=among(self.dropped_drafts)).delete()
        Charge.objects.filter(pk__in=among(self.dropped_charges)).delete()
        Charge.objects.filter(pk__in=among(self.confirmed_charges)).update(freshness=Charge.Freshness.CURRENT)
        insert_many(self.new_charges)
        for draft in self.new_drafts:
            draft.charge_id = draft.charge.pk if draft.charge else None
        insert_many(self.new_drafts)


def _superseded(
    month: date, wanted: list[_Wanted], charges: list[Charge], drafts: list[Draft]
) -> tuple[list[Charge], list[Draft]]:
    """The stored rows that this calculation speaks for: the month's, and those of other months that it reaches."""
    periods = [row.charge.period for row in wanted if row.charge]
    invoices = {row.match.billed.pk for row in wanted if row.match.billed}
    charges = [
        old
        for old in charges
        if old.month == month or old.invoice_id in invoices or any(old.period & period for period in periods)
    ]
    charge_ids = {old.pk for old in charges}
    drafts = [old for old in drafts if old.month == month or old.original_id in invoices or old.charge_id in charge_ids]
    return charges, drafts


def _charge_key(charge: Charge) -> tuple[object, ...]:
    return charge.first_day, charge.fingerprint, charge.status, charge.invoice_id, charge.total, charge.problems_json


def _draft_key(draft: Draft) -> tuple[object, ...]:
    dates = (draft.first_day, draft.obligation_on, draft.moved_obligation_on)
    return *dates, draft.fingerprint, draft.previous_id, draft.total, draft.tax, draft.group


def _by_pair(rows: Iterable[Row]) -> dict[Pair, list[Row]]:
    grouped = defaultdict(list)
    for row in rows:
        grouped[row.contract_id, row.schedule_id].append(row)
    return grouped
