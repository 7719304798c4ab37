"""Turning a contract's records and the rate book into the plain facts that rating takes."""

from collections.abc import Iterable, Mapping
from datetime import date
from decimal import Decimal
from typing import TYPE_CHECKING, Any

from django.utils.translation import gettext_noop

from billing.charging import problems
from billing.charging.problems import Problem
from contracts.billing_periods import Cut
from contracts.dossier import Dossier
from contracts.models import AgreedFigure, DispatchOrder, Exemption
from tariffs.book import RateBook, plain_version
from tariffs.models import Schedule, ScheduleVersion, TaxMode
from tariffs.periods import JST, Period, add_months, midnight
from tariffs.rating.exact import half_up
from tariffs.rating.facts import AgreedEnergy, Capacity, Facts, Point, Span, Stretch, Terms
from tariffs.rating.fuel import window_for

if TYPE_CHECKING:
    from tariffs.rating.kind import Kind


class FactFinder:
    """Collects one charge's facts, and every problem met on the way rather than only the first."""

    def __init__(
        self,
        dossier: Dossier,
        schedule: Schedule,
        cut: Cut,
        book: RateBook,
        path_codes: Mapping[int, str],
        kind: "Kind | None" = None,
    ) -> None:
        self.dossier, self.schedule, self.cut, self.book, self.path_codes = dossier, schedule, cut, book, path_codes
        self.kind = kind or schedule.rules
        self.problems: list[Problem] = []
        self.versions: list[ScheduleVersion] = []

    def find(self) -> Facts:
        period = self.cut.period
        self.problems += [problems.MissingReadingDay(days) for days in self.cut.unenclosed]
        stretches = tuple(stretch for part in self._parts() if (stretch := self._stretch(part)))
        if not self.versions and (version := self._version(period.last_day)):
            self.versions.append(version)
        (tax_mode, tax_rate), uses = self._tax(), self.kind.uses
        facts = Facts(
            kind=self.schedule.kind,
            direction=self.schedule.direction,
            contract_type=self.dossier.contract.type,
            period=period,
            whole=self.cut.whole,
            base_month=self.cut.base_month,
            stretches=stretches,
            tax_mode=tax_mode,
            tax_rate=tax_rate,
            agreed_capacities=self._agreed_capacities() if "agreed_capacities" in uses else (),
            agreed_energy=self._agreed_energy() if "agreed_energy" in uses else None,
            deductions=self._deductions() if "deductions" in uses else (),
            dispatch_orders=self._dispatch_orders() if "dispatch_orders" in uses else (),
            exemptions=self._exemptions() if "exemptions" in uses else (),
            generators=self._generators() if "generators" in uses else (),
            night_days=self._night_days() if "night_days" in uses else (),
            points=self._points() if "points" in uses else (),
            rules_version=self.kind.version,
        )
        if stretches:
            self.problems += [problems.Stated(text) for text in self.kind.lacks(facts)]
        self.problems = list(dict.fromkeys(self.problems))
        return facts

    def _parts(self) -> list[Period]:
        period = self.cut.period
        changes = [
            *period.months(),
            *(version.starts_on for version in self.book.versions(self.schedule.pk)),
            *(change.starts_on for change in self.dossier.changes),
        ]
        return [part for days in self.dossier.billable(period) for part in days.split_at(changes)]

    def _version(self, day: date) -> ScheduleVersion | None:
        version = self.book.version_on(self.schedule.pk, day)
        if version is None and not any(isinstance(problem, problems.MissingVersion) for problem in self.problems):
            self.problems.append(problems.MissingVersion(day))
        return version

    def _stretch(self, part: Period) -> Stretch | None:
        version, terms = self._version(part.start), self._terms(part.start)
        if version is None or terms is None:
            return None
        self.versions.append(version)
        plain, fuel = plain_version(version), None
        if "fuel" in self.kind.uses:
            window_start = window_for(part.start, plain)
            if (fuel := self.book.fuel_prices(window_start)) is None:
                self.problems.append(problems.MissingFuelPrices(window_start))
        return Stretch(part, plain, terms, fuel)

    def _terms(self, day: date) -> Terms | None:
        terms: dict[str, Any] = {}
        for group in self.kind.required_terms(self.dossier.contract.type):
            terms |= {name: self.dossier.term_on(name, day) for name in group}
            if all(terms[name] is None for name in group):
                self.problems.append(problems.MissingTerm(group[0], day))
                return None
        if terms.get("path"):
            terms["path"] = self.path_codes[terms["path"]]
        return Terms(**terms)

    def _tax(self) -> tuple[str, Decimal]:
        modes = {version.tax_mode for version in self.versions}
        if len(modes) > 1:
            self.problems.append(problems.MixedTaxModes())
        mode = self.versions[0].tax_mode if self.versions else TaxMode.UNTAXED.value
        if mode == TaxMode.UNTAXED:
            return mode, Decimal(0)
        if (rate := self.book.tax_rate_on(self.cut.period.start)) is None:
            self.problems.append(problems.MissingTaxRate(self.cut.period.start))
        return mode, rate or Decimal(0)

    # The optional facts. Each is cut to the period, so that later events leave its fingerprint alone.

    def _points(self) -> tuple[Point, ...]:
        return tuple(
            sorted((Point(point.code, point.kind) for point in self.dossier.points), key=lambda point: point.code)
        )

    def _night_days(self) -> tuple[date, ...]:
        return self.book.calendars.night_days(self.cut.period)

    def _exemptions(self) -> tuple[Span, ...]:
        return self._spans((record, record.reason, record.levy) for record in self.dossier.exemptions)

    def _dispatch_orders(self) -> tuple[Span, ...]:
        return self._spans((record, "", "") for record in self.dossier.dispatch_orders)

    def _generators(self) -> tuple[Capacity, ...]:
        if not self.dossier.generators and self.dossier.billable(self.cut.period):
            self.problems.append(problems.MissingGenerator())
        return self._capacities((record.name, record.period, record.rated_kw) for record in self.dossier.generators)

    def _deductions(self) -> tuple[Capacity, ...]:
        return self._capacities((record.ground, record.period, record.kw) for record in self.dossier.deductions)

    def _agreed_capacities(self) -> tuple[Capacity, ...]:
        agreed = self._agreed(AgreedFigure.Replaces.CAPACITY)
        return self._capacities((record.reason, record.period, record.value) for record in agreed)

    def _agreed_energy(self) -> AgreedEnergy | None:
        # Where the contract changes hands within a period, each party's days have a figure of their own.
        is_shared = any(day in self.cut.whole and day != self.cut.whole.start for day in self.dossier.handover_days)
        days = self.cut.period if is_shared else self.cut.whole
        agreed = [record for record in self._agreed(AgreedFigure.Replaces.BOUGHT_ENERGY) if record.starts_on in days]
        if len(agreed) > 1:
            self.problems.append(problems.Stated(gettext_noop("The period has more than one agreed figure.")))
        return AgreedEnergy(half_up(agreed[0].value), agreed[0].reason) if agreed else None

    def _agreed(self, replaces: str) -> list[AgreedFigure]:
        return [record for record in self.dossier.agreed_figures if record.replaces == replaces]

    def _capacities(self, records: Iterable[tuple[str, Period, Decimal]]) -> tuple[Capacity, ...]:
        cut = [Capacity(name, period & self.cut.period, kw) for name, period, kw in records]
        return tuple(sorted((capacity for capacity in cut if capacity.period), key=lambda c: (c.period, c.name)))

    def _spans(self, records: Iterable[tuple[Exemption | DispatchOrder, str, str]]) -> tuple[Span, ...]:
        start, end = midnight(self.cut.period.start), midnight(self.cut.period.end)
        return tuple(
            Span(max(record.starts_at, start).astimezone(JST), min(record.ends_at, end).astimezone(JST), reason, levy)
            for record, reason, levy in records
            if record.starts_at < end and record.ends_at > start
        )


def agreed_date(dossier: Dossier, period: Period) -> date | None:
    return next((agreement.agreed_on for agreement in dossier.agreed_dates if agreement.month == period.month), None)


def obligation_date(dossier: Dossier, schedule: Schedule, period: Period) -> date:
    """支払義務発生日"""
    if agreed_on := agreed_date(dossier, period):
        return agreed_on
    if period.end in (dossier.contract.terminated_on, *dossier.handover_days) or schedule.rules.arises_next_day:
        return period.end
    return add_months(period.last_day, 1)
