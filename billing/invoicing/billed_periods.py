"""Pairing a month's periods with the invoices that have billed their days already."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta

from django.db.models import Q

from backoffice.bulk import among
from billing.charging.calculation import Calculation, Calculator
from billing.models import BilledPeriod, Charge, Document
from billing.models.documents import RATED
from contracts.billing_periods import Cut
from contracts.dossier import Dossier
from tariffs.models import Schedule
from tariffs.periods import Period

Pair = tuple[int, int]
# Two months, where a reading day was left out. It only bounds a search.
LONGEST_PERIOD = timedelta(days=70)


@dataclass
class Match:
    """A period with no invoice is billed; an invoice with no period is corrected to zero."""

    calculation: Calculation | None
    billed: BilledPeriod | None
    # Where days have moved between periods: the key that the drafts share, and the others in the same tangle.
    group: int | None = None
    companions: Sequence["Match"] = field(default=(), repr=False)
    # It has no invoice now, but some of its days have been on one.
    was_invoiced: bool = False
    had_come_to_nothing: bool = False


def match_month(calculator: Calculator, month: date) -> dict[Pair, list[Match]]:
    """By contract and schedule. Where days have moved, matches from the neighbouring months come along."""
    periods = [calculation.cut.period for calculation in calculator.month(month)]
    earliest = min((period.start for period in periods), default=month)
    near = Q(month=month) | Q(last_day__gte=earliest, first_day__lt=Period.of_month(month).end)
    billed: dict[int, dict[int, list[BilledPeriod]]] = defaultdict(lambda: defaultdict(list))
    for row in BilledPeriod.objects.filter(near, contract_id__in=among(calculator.dossiers)):
        billed[row.contract_id][row.schedule_id].append(row)
    matches = {
        (contract_id, schedule_id): _match(
            calculator, dossier, calculator.book.schedules[schedule_id], month, billed[contract_id][schedule_id]
        )
        for contract_id, dossier in calculator.dossiers.items()
        for schedule_id in sorted({*dossier.schedule_ids, *billed[contract_id]})
    }
    _note_days_invoiced_before(matches)
    return matches


def _note_days_invoiced_before(matches: Mapping[Pair, list[Match]]) -> None:
    unbilled = defaultdict(list)
    for pair, listed in matches.items():
        unbilled[pair] = [(m, m.calculation.cut.period) for m in listed if m.calculation and not m.billed]
    if periods := [period for listed in unbilled.values() for _match, period in listed]:
        days = Period(min(periods).start, max(period.end for period in periods))
        of_these_days = Q(
            contract_id__in=among(contract_id for (contract_id, _schedule), listed in unbilled.items() if listed),
            first_day__range=(days.start - LONGEST_PERIOD, days.last_day),
            last_day__gte=days.start,
        )
        documents = Document.objects.filter(RATED, of_these_days)
        for contract_id, schedule_id, first, last in documents.values_list(
            "contract", "schedule", "first_day", "last_day"
        ):
            for match, period in unbilled[contract_id, schedule_id]:
                match.was_invoiced |= bool(period & Period.through(first, last))
        nil = Charge.objects.filter(Q(status=Charge.Status.NIL) | Q(had_come_to_nothing=True), of_these_days)
        for contract_id, schedule_id, first, last in nil.values_list("contract", "schedule", "first_day", "last_day"):
            for match, period in unbilled[contract_id, schedule_id]:
                match.had_come_to_nothing |= bool(period & Period.through(first, last))


def _match(
    calculator: Calculator, dossier: Dossier, schedule: Schedule, month: date, near: list[BilledPeriod]
) -> list[Match]:
    cuts = calculator.periods(dossier, schedule, month)
    touched = [row for row in near if row.month == month or any(row.period & cut.period for cut in cuts)]
    calculations = {cut.period: calculator.calculate(dossier, schedule, cut) for cut in cuts}
    if all(row.period in calculations and _same_payer(row, calculations[row.period]) for row in touched):
        unmoved = {row.period: row for row in touched}
        return [Match(calculation, unmoved.get(period)) for period, calculation in calculations.items()]

    rows = list(BilledPeriod.objects.filter(contract=dossier.contract, schedule=schedule).order_by("first_day"))
    # A period can end well after an invoice that it overlaps, but never after the last reading day.
    ends = [Period.of_month(month).end, rows[-1].period.end, *(day.read_on for day in dossier.reading_days[-1:])]
    months = Period(min(month, rows[0].first_day), max(ends)).months()
    all_cuts = [cut for other in months for cut in calculator.periods(dossier, schedule, other)]
    matches = []
    for tangle_cuts, tangle_rows in _tangles(all_cuts, rows):
        if any(cut.period.month == month for cut in tangle_cuts) or any(row.month == month for row in tangle_rows):
            matches += _untangle(calculator, dossier, schedule, month, tangle_cuts, tangle_rows)
    return matches


def _tangles(cuts: list[Cut], rows: list[BilledPeriod]) -> Iterator[tuple[list[Cut], list[BilledPeriod]]]:
    """The sets of periods and invoices that are linked by sharing days."""
    members: list[Cut | BilledPeriod] = [*cuts, *rows]
    tangles: list[list[Cut | BilledPeriod]] = []
    reach = date.min
    for member in sorted(members, key=lambda member: member.period):
        if member.period.start >= reach:
            tangles.append([])
        tangles[-1].append(member)
        reach = max(reach, member.period.end)
    for tangle in tangles:
        yield [m for m in tangle if isinstance(m, Cut)], [m for m in tangle if isinstance(m, BilledPeriod)]


def _untangle(
    calculator: Calculator, dossier: Dossier, schedule: Schedule, month: date, cuts: list[Cut], rows: list[BilledPeriod]
) -> list[Match]:
    """Each invoice goes to the period that it shares most days with, so the pairing is the same from any month."""
    overlaps = sorted(
        (-shared.days, shared.start, cut_index, row_index)
        for cut_index, cut in enumerate(cuts)
        for row_index, row in enumerate(rows)
        if (shared := cut.period & row.period) and _same_payer(row, calculator.calculate(dossier, schedule, cut))
    )
    row_of: dict[int, int] = {}
    for _days, _start, cut_index, row_index in overlaps:
        if cut_index not in row_of and row_index not in row_of.values():
            row_of[cut_index] = row_index
    matches = [
        Match(calculator.calculate(dossier, schedule, cut), rows[row_of[index]] if index in row_of else None)
        for index, cut in enumerate(cuts)
        # A period of another month that was never billed waits for its own month-end, unless a payer changed.
        if index in row_of or cut.period.month == month or any(cut.period == row.period for row in rows)
    ]
    matches += [Match(None, row) for index, row in enumerate(rows) if index not in row_of.values()]
    if rows and len(cuts) + len(rows) > 1 + len(row_of):
        for match in matches:
            match.group, match.companions = min(row.pk for row in rows), matches
    return matches


def _same_payer(row: BilledPeriod, calculation: Calculation) -> bool:
    """A charge that is blocked, or comes to nothing, is owed in neither direction."""
    if row.party_id != calculation.party_id:
        return False
    return row.direction == calculation.direction or not (calculation.outcome and calculation.outcome.amounts.total)
