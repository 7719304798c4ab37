"""違約金 (補給 4): a multiple of the amount that a party evaded."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from itertools import accumulate, pairwise
from operator import attrgetter
from typing import NamedTuple

import msgspec
import numpy as np
from django.contrib.auth.models import User
from django.db.models import Q
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from backoffice import audit
from backoffice.errors import Code, Fault, FileRefused, Refused
from backoffice.file_store import keep
from backoffice.fonts import printable_reason
from backoffice.locks import exclusive
from backoffice.roles import STAFF, require_role
from backoffice.tables.input_files import InputFile
from billing.charging.calculation import amounts_for
from billing.charging.pins import Pinned, pinned_months, readings_for
from billing.invoicing.penalty_cover import days_of, live_penalty
from billing.models import Calculated, Charge, Document, Penalty
from billing.models.charges import encode_lines
from billing.models.documents import BilledPeriod, DocumentKind, Draft
from billing.models.penalties import PenaltyShare
from contracts.metering.parser.options import ReadOptions
from contracts.metering.series import SERIES_KINDS
from contracts.metering.store import Address
from contracts.metering.uploads import read_series
from contracts.models import Contract
from tariffs.book import plain_version
from tariffs.models import ScheduleVersion, TaxMode
from tariffs.periods import SLOTS_PER_DAY, Period, add_months
from tariffs.rating import rules_for
from tariffs.rating.facts import Need
from tariffs.rating.results import Line, total_sen
from tariffs.rating.slots import MISSING, Slots


class Evasion(NamedTuple):
    """One period's part. Totals are with tax, and the others are sums of lines."""

    # The calculation on the falsified quantities, and the period's latest one.
    falsified: Calculated
    latest: Calculated
    falsified_total: int
    true_total: int
    falsified_lines: int
    evaded_lines: int

    @property
    def evaded(self) -> int:
        return self.true_total - self.falsified_total


@dataclass(frozen=True)
class Claim:
    """Give either a file of the true quantities, or the amount assessed."""

    contract: Contract
    period: Period
    is_period_established: bool
    reason: str
    true_quantities: InputFile | None = None
    assessed: int | None = None


def schedules_with_penalties() -> list[int]:
    versions = ScheduleVersion.objects.select_related("schedule")
    return sorted({row.schedule_id for row in versions if row.schedule.rules.penalty_terms(plain_version(row))})


@exclusive()
def draft_penalty(*, claim: Claim, by: User) -> Draft:
    require_role(by, STAFF)
    reason = printable_reason(claim.reason)
    if (claim.true_quantities is None) == (claim.assessed is None):
        raise Refused(_("Give either a file of the true quantities or an assessed amount."))
    periods = _periods_in(claim)
    latest, period = periods[-1], claim.period
    facts = Pinned.from_json(latest.inputs_json).facts
    terms = rules_for(facts).penalty_terms(facts.stretches[-1].version)
    assert terms is not None
    multiple, most_months = terms
    limit = add_months(period.start, most_months)
    # 補給 4(3)
    if not claim.is_period_established and period.end > min(
        limit + timedelta(days=period.start.day - 1), add_months(limit, 1)
    ):
        raise Refused(
            _("A period that is not established can be at most %(count)d months.") % {"count": most_months},
            code=Code.OVER_LIMIT,
        )
    evasions = _measured(claim, claim.true_quantities, periods) if claim.true_quantities else _assessed(claim, periods)
    evaded = sum(evasion.evaded for evasion in evasions)
    if evaded <= 0:
        raise Refused(_("The true quantities come to no more than has been billed, so nothing was evaded."))
    line = Line(
        gettext_noop("Penalty"), evaded * multiple * 100, Decimal(evaded), "円", Decimal(multiple), clause="4(1)"
    )
    details = {
        "evaded": evaded,
        "multiple": multiple,
        "is_assessed": claim.assessed is not None,
        "is_period_established": claim.is_period_established,
        "invoices": [
            {
                "number": getattr(row.falsified, "number", None),
                "month": row.latest.month,
                "billed": row.falsified_total,
                "true": row.true_total,
                "evaded": row.evaded,
            }
            for row in evasions
        ],
    }
    draft = Draft.objects.create(
        kind=DocumentKind.PENALTY,
        origin=Draft.Origin.PENALTY,
        month=period.month,
        first_day=period.start,
        last_day=period.last_day,
        total=evaded * multiple,
        tax=0,
        reason=reason,
        lines_json=encode_lines([line]),
        details_json=msgspec.json.encode(details).decode(),
        prepared_by=by,
        party_id=_party_of(latest),
        **{name: getattr(latest, name) for name in ("contract", "schedule", "direction", "days_to_pay")},
    )
    _record(draft, claim.true_quantities, evasions)
    audit.record("draft.penalty", draft, by=by, after={"evaded": evaded, "total": draft.total, "reason": draft.reason})
    return draft


def outdated(drafts: Sequence[Draft], _on: date) -> set[int]:
    """Those whose periods have been billed or corrected since: that may have billed the same sum."""
    return {
        share.penalty.draft_id
        for share in PenaltyShare.objects.filter(penalty__draft__in=drafts).select_related("penalty")
        if share.penalty.draft_id
        and set(BilledPeriod.objects.filter(days_of(share)).values_list("latest", flat=True))
        != {share.latest_id} - {None}
    }


def _periods_in(claim: Claim) -> list[Calculated]:
    """The latest document of each period, or its charge where it came to nothing."""
    earlier = Q(draft__isnull=False) | live_penalty("document__")
    for penalty in Penalty.objects.filter(earlier, shares__contract=claim.contract):
        if (paper := penalty.document or penalty.draft) and paper.period & claim.period:
            raise Refused(
                _("Another penalty covers some of these days: %(penalty)s") % {"penalty": paper}, code=Code.DUPLICATE
            )
    of_days = Q(contract=claim.contract, first_day__lt=claim.period.end, last_day__gte=claim.period.start)
    of_days &= Q(schedule_id__in=schedules_with_penalties())
    periods: list[Calculated] = [
        *(row.latest for row in BilledPeriod.objects.filter(of_days, cancelled_fingerprint="")),
        *Charge.objects.filter(of_days, status=Charge.Status.NIL),
    ]
    if len(set(map(_party_of, periods))) != 1:
        raise Refused(_("The period needs issued invoices to one party, under a tariff that has a penalty."))
    return sorted(periods, key=attrgetter("first_day"))


def _party_of(period: Calculated) -> int:
    return period.party_id if isinstance(period, Document) else period.contract.holder_on(period.first_day).pk


def _measured(claim: Claim, file: InputFile, periods: Sequence[Calculated]) -> list[Evasion]:
    true = read_series(SERIES_KINDS["readings"], [file], ReadOptions(contract=claim.contract.code))
    for address, values in true.items():
        given = np.flatnonzero(values != MISSING) // SLOTS_PER_DAY
        for day in {address.month + timedelta(days=offset) for offset in given.tolist()}:
            if day not in claim.period or not any(day in row.period for row in periods):
                cause = _("It has values for %(day)s, which is outside the period or has no issued invoice.")
                raise FileRefused([Fault(file.name, cause % {"day": day})])
    return [_evasion(latest, true) for latest in periods]


def _evasion(latest: Calculated, true: Mapping[Address, Slots]) -> Evasion:
    """If a correction has billed the true quantities already, the evasion is in the document before it."""
    first = evasion = _compared(latest, latest, true)
    while not evasion.evaded and (before := getattr(evasion.falsified, "previous", None)) and before.is_rated:
        evasion = _compared(before, latest, true)
    return evasion if evasion.evaded > 0 else first


def _compared(falsified: Calculated, latest: Calculated, true: Mapping[Address, Slots]) -> Evasion:
    pinned = Pinned.from_json(falsified.inputs_json)
    months, given = pinned_months(pinned), {(at.series, at.point, at.month): values for at, values in true.items()}

    def true_month(need: Need, month: date) -> Slots | None:
        stored, values = months.get((need, month)), given.get((need.series, need.code, month))
        return stored if values is None else np.where(values != MISSING, values, MISSING if stored is None else stored)

    before, after = (
        rules_for(pinned.facts).rate(pinned.facts, readings_for(pinned.facts, month_of)).lines
        for month_of in (lambda need, month: months.get((need, month)), true_month)
    )
    falsified_lines = total_sen(before) // 100
    totals = (amounts_for(pinned.facts, before).total, amounts_for(pinned.facts, after).total)
    return Evasion(falsified, latest, *totals, falsified_lines, total_sen(after) // 100 - falsified_lines)


def _assessed(claim: Claim, periods: Sequence[Calculated]) -> list[Evasion]:
    """The amount is shown spread over the periods by their days."""
    edges = list(accumulate(((row.period & claim.period).days for row in periods), initial=0))
    evasions = []
    for row, (low, high) in zip(periods, pairwise(edges), strict=True):
        share = (claim.assessed or 0) * high // edges[-1] - (claim.assessed or 0) * low // edges[-1]
        before_tax = share * 100 // (100 + Fraction(row.tax_rate)) if row.tax_mode == TaxMode.ADDED else share
        billed = _compared(row, row, {})
        evasions.append(billed._replace(true_total=billed.falsified_total + share, evaded_lines=before_tax))
    return evasions


def _record(draft: Draft, evidence: InputFile | None, evasions: Sequence[Evasion]) -> None:
    penalty = Penalty(draft=draft)
    if evidence:
        with evidence.path.open("rb") as content:
            penalty.evidence_name, penalty.evidence_digest = evidence.name[:255], keep(content)
    penalty.save()
    PenaltyShare.objects.bulk_create(
        PenaltyShare(
            penalty=penalty,
            latest=row.latest if isinstance(row.latest, Document) else None,
            inputs_json=row.falsified.inputs_json,
            fingerprint=row.falsified.fingerprint,
            falsified_lines=row.falsified_lines,
            evaded_lines=row.evaded_lines,
            **{name: getattr(row.latest, name) for name in ("contract_id", "schedule_id", "first_day", "last_day")},
        )
        for row in evasions
    )
