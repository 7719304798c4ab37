"""A penalty already charges for the evaded amount, so a later correction must leave that amount out."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from django.db.models import Q
from django.utils.translation import gettext_noop

from backoffice.bulk import among
from billing.charging.calculation import Calculation, Calculator, Outcome, amounts_for
from billing.charging.pins import Pinned, pinned_months, readings_for
from billing.models import Document
from billing.models.charges import Charge
from billing.models.penalties import PenaltyShare
from tariffs.rating import rules_for
from tariffs.rating.results import Line, total_sen
from tariffs.rating.slots import has_gaps

COVER_LABEL = gettext_noop("Less the amount covered by a penalty")


class Covers:
    """The issued penalties, not cancelled, on a calculator's contracts. Amounts are sums of lines, before any tax."""

    def __init__(self, calculator: Calculator) -> None:
        self.calculator = calculator
        self.shares: dict[int, list[PenaltyShare]] = defaultdict(list)
        live = PenaltyShare.objects.filter(live_penalty("penalty__document__"), contract__in=among(calculator.dossiers))
        for share in live.select_related("penalty__document").order_by("first_day", "pk"):
            self.shares[share.contract_id].append(share)

    def outcome_of(self, calculation: Calculation) -> Outcome:
        """With one more line, if a penalty has charged for some of the increase, which takes that much off."""
        assert calculation.outcome is not None and calculation.pinned is not None
        shares = [
            share for share in self.shares.get(calculation.dossier.contract.pk, ()) if _is_for(share, calculation)
        ]
        if not shares or (covered := min(sum(map(self._available, shares)), _increase(calculation, shares[0]))) <= 0:
            return calculation.outcome
        numbers = " ".join(dict.fromkeys(str(share.penalty) for share in shares))
        lines = [*calculation.outcome.lines, Line(COVER_LABEL, -covered * 100, clause="4", note=numbers)]
        return replace(calculation.outcome, lines=lines, amounts=amounts_for(calculation.pinned.facts, lines))

    def less_cover(self, calculation: Calculation) -> dict[str, Any]:
        """`outcome_of` as format 1 released it: the model fields that differ, if any."""
        outcome = self.outcome_of(calculation)
        return {} if outcome is calculation.outcome else outcome.as_fields()

    def _available(self, share: PenaltyShare) -> int:
        """An assessed amount could lie in any of its periods, so each has what the earlier ones have not used."""
        if share.penalty.evidence_digest:
            return share.evaded_lines
        pool = [other for other in self.shares[share.contract_id] if other.penalty_id == share.penalty_id]
        dossier = self.calculator.dossiers[share.contract_id]
        used = sum(
            max(0, _increase(calculation, earlier))
            for earlier in pool[: pool.index(share)]
            for schedule in [self.calculator.book.schedules[earlier.schedule_id]]
            for cut in self.calculator.periods(dossier, schedule, earlier.period.month)
            if _is_for(earlier, calculation := self.calculator.calculate(dossier, schedule, cut))
        )
        return max(0, sum(other.evaded_lines for other in pool) - used)


def _is_for(share: PenaltyShare, calculation: Calculation) -> bool:
    return share.schedule_id == calculation.schedule.pk and bool(share.period & calculation.cut.period)


def _increase(calculation: Calculation, share: PenaltyShare) -> int:
    """What the readings have added since they were falsified. A change of rates or prices is no part of it."""
    if calculation.outcome is None or calculation.pinned is None:
        return 0
    facts, months = calculation.pinned.facts, pinned_months(Pinned.from_json(share.inputs_json))
    readings = readings_for(facts, lambda need, month: months.get((need, month)))
    before = (
        share.falsified_lines if has_gaps(readings) else total_sen(rules_for(facts).rate(facts, readings).lines) // 100
    )
    return total_sen(calculation.outcome.lines) // 100 - before


def days_of(share: PenaltyShare) -> Q:
    """For anything with a contract, a schedule and a period."""
    whose = Q(contract_id=share.contract_id, schedule_id=share.schedule_id)
    return whose & Q(first_day__lte=share.last_day, last_day__gte=share.first_day)


def mark_covered_charges(documents: Sequence[Document]) -> None:
    """Issuing or cancelling a penalty changes what its periods should come to."""
    penalties = [document.original_id or document.pk for document in documents if not document.is_rated]
    _mark(PenaltyShare.objects.filter(penalty__document__in=penalties))


def mark_later_in_pool(covers: Covers, charges: Sequence[Charge]) -> None:
    """A new calculation may use up more or less of an assessed amount."""
    for charge in charges:
        assessed = [share for share in covers.shares.get(charge.contract_id, ()) if not share.penalty.evidence_digest]
        pools = {share.penalty_id for share in assessed if share.period & charge.period}
        _mark(share for share in assessed if share.penalty_id in pools and share.first_day > charge.last_day)


def _mark(shares: Iterable[PenaltyShare]) -> None:
    for share in shares:
        changed = Charge.objects.filter(days_of(share)).exclude(fingerprint=share.fingerprint)
        changed.update(freshness=Charge.Freshness.STALE)


def live_penalty(prefix: str) -> Q:
    cancelled = Document.objects.filter(is_cancellation=True).values("original_id")
    return Q(**{f"{prefix}isnull": False}) & ~Q(**{f"{prefix}in": cancelled})
