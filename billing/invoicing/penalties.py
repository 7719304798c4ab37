"""違約金 (補給 4): a multiple of the amount that a party evaded."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from itertools import accumulate, pairwise
from typing import NamedTuple

import msgspec
import numpy as np
from django.contrib.auth.models import User
from django.db.models import F, Q
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from backoffice import audit
from backoffice.errors import Fault, FileRefused, Refused
from backoffice.keeping import keep
from backoffice.locks import exclusive
from backoffice.printing import printing_problem
from backoffice.roles import STAFF, require_role
from backoffice.tables.reading import InputFile
from billing.invoicing.calculation import amounts_for
from billing.invoicing.penalty_cover import live_penalty
from billing.invoicing.pins import Pinned, rate_again, readings_for
from billing.models import Penalty
from billing.models.charges import encode_lines
from billing.models.documents import BilledPeriod, DocumentKind, Draft
from billing.models.penalties import PenaltyShare
from contracts.metering.loading import read_series
from contracts.metering.reading.options import ReadOptions
from contracts.metering.series import SERIES_KINDS
from contracts.metering.store import read_revisions
from contracts.models import Contract
from tariffs.models import ScheduleVersion, TaxMode
from tariffs.periods import SLOTS_PER_DAY, Period, add_months
from tariffs.rating import kind_of
from tariffs.rating.results import Line, total_sen
from tariffs.rating.slots import MISSING


class Evasion(NamedTuple):
    """One invoice's part. Totals are with tax, and the others are sums of lines."""

    billed: BilledPeriod
    falsified_total: int
    true_total: int
    billed_lines: int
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
    return sorted(
        {version.schedule_id for version in ScheduleVersion.objects.all() if "penalty_multiple" in version.figures}
    )


@exclusive()
def draft_penalty(*, claim: Claim, by: User) -> Draft:
    require_role(by, STAFF)
    if not claim.reason.strip():
        raise Refused(_("Give a reason."))
    if problem := printing_problem(claim.reason):
        raise Refused(problem)
    if (claim.true_quantities is None) == (claim.assessed is None):
        raise Refused(_("Give either a file of the true quantities or an assessed amount."))
    invoices = _invoices_in(claim)
    latest, period = invoices[-1].latest, claim.period
    version = Pinned.from_json(latest.inputs_json).facts.stretches[-1].version
    multiple, most_months = int(version["penalty_multiple"]), int(version["penalty_months"])
    limit = add_months(period.start, most_months)
    # 補給 4(3)
    if not claim.is_period_established and period.end > min(
        limit + timedelta(days=period.start.day - 1), add_months(limit, 1)
    ):
        raise Refused(_("A period that is not established can be at most %(count)d months.") % {"count": most_months})
    evasions = (
        _measured(claim, claim.true_quantities, invoices) if claim.true_quantities else _assessed(claim, invoices)
    )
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
                "number": row.billed.invoice.number,
                "month": row.billed.month,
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
        reason=claim.reason.strip(),
        lines_json=encode_lines([line]),
        details_json=msgspec.json.encode(details).decode(),
        prepared_by=by,
        **{name: getattr(latest, name) for name in ("party", "contract", "schedule", "direction", "days_to_pay")},
    )
    _record(draft, claim.true_quantities, evasions)
    audit.record("draft.penalty", draft, by=by, after={"evaded": evaded, "total": draft.total, "reason": draft.reason})
    return draft


def outdated(drafts: Sequence[Draft], _on: date) -> set[int]:
    """Those whose invoices have been corrected since: the correction may have billed the same sum."""
    shares = PenaltyShare.objects.filter(penalty__draft__in=drafts).exclude(invoice__standing__latest=F("latest"))
    return set(shares.values_list("penalty__draft_id", flat=True))


def _invoices_in(claim: Claim) -> list[BilledPeriod]:
    of_days = {"contract": claim.contract, "first_day__lt": claim.period.end, "last_day__gte": claim.period.start}
    earlier = Q(draft__isnull=False) | live_penalty("document__")
    for penalty in Penalty.objects.filter(earlier, shares__invoice__contract=claim.contract):
        if (paper := penalty.document or penalty.draft) and paper.period & claim.period:
            raise Refused(_("Another penalty covers some of these days: %(penalty)s") % {"penalty": paper})
    schedule_ids = schedules_with_penalties()
    invoices = list(
        BilledPeriod.objects.filter(schedule_id__in=schedule_ids, cancelled_fingerprint="", **of_days)
        .select_related("latest", "invoice")
        .order_by("first_day")
    )
    if not invoices or len({row.party_id for row in invoices}) > 1:
        raise Refused(_("The period needs issued invoices to one party, under a tariff that has a penalty."))
    return invoices


def _measured(claim: Claim, file: InputFile, invoices: Sequence[BilledPeriod]) -> list[Evasion]:
    true = read_series(SERIES_KINDS["readings"], [file], ReadOptions(contract=claim.contract.code))
    for address, values in true.items():
        given = np.flatnonzero(values != MISSING) // SLOTS_PER_DAY
        for day in {address.month + timedelta(days=offset) for offset in given.tolist()}:
            if day not in claim.period or not any(day in row.period for row in invoices):
                cause = _("It has values for %(day)s, which is outside the period or has no issued invoice.")
                raise FileRefused([Fault(file.name, cause % {"day": day})])
    evasions = []
    for row in invoices:
        pinned = Pinned.from_json(row.latest.inputs_json)
        stored = read_revisions([source.revision_id for source in pinned.sources])
        months = {(source.need, source.month): stored[source.revision_id] for source in pinned.sources}
        for address, values in true.items():
            for need in {
                need
                for stretch in pinned.facts.stretches
                for need in kind_of(pinned.facts.kind).needs(pinned.facts, stretch)
            }:
                if (need.series, need.code) == (address.series, address.point):
                    months[need, address.month] = np.where(
                        values != MISSING, values, months.get((need, address.month), MISSING)
                    )
        readings = readings_for(pinned.facts, lambda need, month: months.get((need, month)))  # noqa: B023 - called at once
        ratings = (rate_again(pinned, stored), kind_of(pinned.facts.kind).rate(pinned.facts, readings))
        falsified, truthful = (total_sen(rating.lines) // 100 for rating in ratings)
        totals = (amounts_for(pinned.facts, rating.lines).total for rating in ratings)
        evasions.append(Evasion(row, next(totals), next(totals), falsified, truthful - falsified))
    return evasions


def _assessed(claim: Claim, invoices: Sequence[BilledPeriod]) -> list[Evasion]:
    """The amount is spread over the invoices by their days in the period."""
    edges = list(accumulate(((row.period & claim.period).days for row in invoices), initial=0))
    evasions = []
    for row, (low, high) in zip(invoices, pairwise(edges), strict=True):
        share = (claim.assessed or 0) * high // edges[-1] - (claim.assessed or 0) * low // edges[-1]
        lines = total_sen(rate_again(Pinned.from_json(row.latest.inputs_json)).lines) // 100
        before_tax = (
            share * 100 // (100 + Fraction(row.latest.tax_rate)) if row.latest.tax_mode == TaxMode.ADDED else share
        )
        evasions.append(Evasion(row, row.total, row.total + share, lines, before_tax))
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
            invoice_id=row.billed.pk,
            latest_id=row.billed.latest_id,
            billed_lines=row.billed_lines,
            evaded_lines=row.evaded_lines,
        )
        for row in evasions
    )
