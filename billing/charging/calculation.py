"""Calculating charges for a batch of contracts. Nothing here writes."""

import hashlib
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from typing import Any

import msgspec
import numpy as np
from django.utils.translation import gettext_noop

from backoffice.errors import Refused
from billing.charging.facts import FactFinder, agreed_date, obligation_date
from billing.charging.pins import Pinned, Source, digest_of, readings_for
from billing.charging.problems import MOST_GAPS_KEPT, MissingSlots, Problem, Stated
from billing.models.charges import encode_lines
from contracts.billing_periods import Cut, periods_in
from contracts.dossier import Dossier, load_dossiers
from contracts.metering.store import Address, Stored, current_series
from contracts.models import Path
from tariffs.book import RateBook
from tariffs.models import Schedule, ScheduleVersion
from tariffs.periods import SLOTS_PER_DAY
from tariffs.rating import rules_for
from tariffs.rating.facts import Facts, Need
from tariffs.rating.kind import Kind
from tariffs.rating.results import Line, total_sen
from tariffs.rating.slots import MISSING, Readings, Slots
from tariffs.rating.tax import Amounts

# No charge is blocked by it any more, but format 1 released the name.
NEGATIVE_TOTAL = Stated(gettext_noop("The lines add up to less than zero. Check the rates and prices."))
UNKNOWN_HOLIDAYS = Stated(gettext_noop("The national holidays of this period are not known."))


@dataclass(frozen=True)
class Outcome:
    lines: list[Line]
    amounts: Amounts
    total_before_agreement: int | None

    @cached_property
    def lines_json(self) -> str:
        return encode_lines(self.lines)

    def as_fields(self) -> dict[str, Any]:
        return {"lines_json": self.lines_json, "total": self.amounts.total, "tax": self.amounts.tax}


@dataclass
class Calculation:
    """One period's inputs. They are rated only when the outcome is asked for."""

    dossier: Dossier
    schedule: Schedule
    cut: Cut
    input_problems: list[Problem]
    pinned: Pinned | None = None
    readings: Sequence[Readings] = ()
    # The version in force on the first billable day, which sets the terms of payment.
    version: ScheduleVersion | None = None
    obligation_on: date | None = None
    due_on: date | None = None

    @property
    def party_id(self) -> int:
        return self.dossier.party_on(self.cut.period.start)

    @property
    def agreed_on(self) -> date | None:
        return agreed_date(self.dossier, self.cut.period)

    @property
    def direction(self) -> str:
        """Lines that add up to less than zero, as negative market prices can, are owed the other way."""
        if self.outcome and total_sen(self.outcome.lines) < 0:
            return "out" if self.schedule.direction == "in" else "in"
        return self.schedule.direction

    @cached_property
    def fingerprint(self) -> str:
        """Differs exactly when an input or the rules' version does. A revision of other half-hours changes nothing."""
        content = (
            self.party_id,
            self.cut.period,
            self.input_problems,
            self.pinned and (self.pinned.facts, self.pinned.readings_digest),
            self.version and (self.version.days_to_pay, self.version.interest_rate),
            self.obligation_on,
            self.due_on,
        )
        return hashlib.sha256(msgspec.json.encode(content, order="deterministic")).hexdigest()[:32]

    @cached_property
    def outcome(self) -> Outcome | None:
        """None if the charge is blocked."""
        if self.input_problems or self.pinned is None:
            return None
        facts = self.pinned.facts
        rating = self.schedule.rules.rate(facts, self.readings)
        unagreed = rating.lines_before_agreement
        return Outcome(
            rating.lines,
            amounts_for(facts, rating.lines),
            None if unagreed is None else amounts_for(facts, unagreed).total,
        )

    @property
    def problems(self) -> list[Problem]:
        return self.input_problems

    @cached_property
    def inputs_json(self) -> str:
        assert self.pinned is not None
        return self.pinned.to_json()

    @property
    def identity(self) -> dict[str, Any]:
        """The model fields that even a blocked charge has."""
        period = self.cut.period
        return {
            "contract": self.dossier.contract,
            "schedule": self.schedule,
            "month": period.month,
            "first_day": period.start,
            "last_day": period.last_day,
            "direction": self.direction,
            "fingerprint": self.fingerprint,
        }

    @property
    def basis(self) -> dict[str, Any]:
        """The model fields that a rated charge and its draft always share. Their money and dates can differ."""
        assert self.pinned is not None and self.version is not None
        return self.identity | {
            "tax_mode": self.pinned.facts.tax_mode,
            "tax_rate": self.pinned.facts.tax_rate,
            "days_to_pay": self.version.days_to_pay,
            "interest_rate": self.version.interest_rate,
            "inputs_json": self.inputs_json,
            "agreed_on": self.agreed_on,
        }

    @property
    def figures(self) -> dict[str, Any]:
        """The model fields of its charge."""
        assert self.outcome is not None
        return self.basis | self.outcome.as_fields() | {"obligation_on": self.obligation_on, "due_on": self.due_on}


def amounts_for(facts: Facts, lines: list[Line]) -> Amounts:
    return rules_for(facts).amounts(facts, lines)


class Calculator:
    """Reads a batch's inputs in a fixed number of queries, and remembers each period that it has calculated."""

    def __init__(self, contract_ids: Collection[int], book: RateBook | None = None) -> None:
        self.book = book or RateBook()
        self.dossiers = load_dossiers(contract_ids)
        self._path_codes = dict(Path.objects.values_list("pk", "code"))
        self._path_ids = {code: pk for pk, code in self._path_codes.items()}
        self._months: dict[date, dict[Address, Stored]] = {}
        self._done: dict[tuple[int, int, Cut], Calculation] = {}

    def periods(self, dossier: Dossier, schedule: Schedule, month: date) -> list[Cut]:
        return periods_in(dossier, schedule.rules, month) if schedule.pk in dossier.schedule_ids else []

    def month(self, month: date) -> list[Calculation]:
        """Every charge that the batch has in a month."""
        return [
            self.calculate(dossier, schedule, cut)
            for dossier in self.dossiers.values()
            for schedule in map(self.book.schedules.__getitem__, dossier.schedule_ids)
            for cut in self.periods(dossier, schedule, month)
        ]

    def rate_month(self, month: date) -> list[Outcome]:
        """Do the slow part now, so that a caller can do it before taking the lock."""
        return [outcome for calculation in self.month(month) if (outcome := calculation.outcome)]

    def calculate(self, dossier: Dossier, schedule: Schedule, cut: Cut) -> Calculation:
        key = (dossier.contract.pk, schedule.pk, cut)
        if key not in self._done:
            try:
                self._done[key] = self._gather(dossier, schedule, cut)
            except Refused:
                self._done[key] = Calculation(dossier, schedule, cut, [UNKNOWN_HOLIDAYS])
        return self._done[key]

    def fingerprints(self, calculation: Calculation) -> Iterator[str]:
        """Its own, then what each earlier version of the rules makes of the same records."""
        yield calculation.fingerprint
        kind: Kind | None = calculation.schedule.rules
        while kind and calculation.pinned and (kind := kind.earlier):
            yield self._gather(calculation.dossier, calculation.schedule, calculation.cut, kind).fingerprint

    def _gather(self, dossier: Dossier, schedule: Schedule, cut: Cut, kind: Kind | None = None) -> Calculation:
        finder = FactFinder(dossier, schedule, cut, self.book, self._path_codes, kind)
        facts = finder.find()
        if cut.unenclosed or not finder.versions:
            return Calculation(dossier, schedule, cut, finder.problems)
        sources: dict[Source, None] = {}

        def month_of(need: Need, month: date) -> Slots | None:
            stored = self._stored(month).get(self._address(dossier, need, month))
            if stored is None:
                return None
            sources[Source(need, month, stored.revision_id)] = None
            return stored.values

        readings = readings_for(facts, month_of)
        gaps = [] if finder.kind.can_do_without_readings(facts) else _gaps(facts, readings)
        version, obligation_on = finder.versions[0], obligation_date(dossier, schedule, cut.period)
        return Calculation(
            dossier,
            schedule,
            cut,
            input_problems=[*finder.problems, *gaps],
            pinned=Pinned(facts, tuple(sources), digest_of(readings)),
            readings=readings,
            version=version,
            obligation_on=obligation_on,
            due_on=self.book.calendars.due_on(obligation_on, version.days_to_pay),
        )

    def _address(self, dossier: Dossier, need: Need, month: date) -> Address:
        if need.owner == "path":
            return Address(need.series, month, path_id=self._path_ids[need.code])
        if need.owner == "area":
            return Address(need.series, month, area=need.code)
        return Address(need.series, month, dossier.contract.pk, need.code)

    def _stored(self, month: date) -> dict[Address, Stored]:
        if month not in self._months:
            terms = [source for dossier in self.dossiers.values() for source in dossier.dated_terms]
            self._months[month] = current_series(
                months=[month],
                contract_ids=list(self.dossiers),
                path_ids={source.path_id for source in terms if source.path_id},
                areas={source.area for source in terms if source.area},
            )
        return self._months[month]


def _gaps(facts: Facts, readings: Sequence[Readings]) -> list[MissingSlots]:
    missing: dict[Need, list[Slots]] = {}
    for stretch, series in zip(facts.stretches, readings, strict=True):
        offset = (stretch.period.start - facts.period.start).days * SLOTS_PER_DAY
        for need, values in series.items():
            if not need.optional and values.min() == MISSING:
                missing.setdefault(need, []).append(np.flatnonzero(values == MISSING) + offset)
    gaps = []
    for need, parts in missing.items():
        indexes = np.concatenate(parts)
        runs = np.split(indexes, np.flatnonzero(np.diff(indexes) > 1) + 1)[:MOST_GAPS_KEPT]
        starts = (divmod(int(run[0]), SLOTS_PER_DAY) for run in runs)
        spans = (
            (facts.period.start + timedelta(days=day), slot, run.size)
            for (day, slot), run in zip(starts, runs, strict=True)
        )
        gaps.append(MissingSlots(need, indexes.size, tuple(spans)))
    return gaps
