"""The working behind a charge, rated again from the inputs that it pinned."""

from datetime import date
from decimal import Decimal
from functools import cached_property

import zstandard
from django.db.models import QuerySet

from billing.charging.pins import Pinned, digest_of, pinned_readings
from billing.models import Calculated
from contracts.metering.report import shown
from contracts.metering.store import source_of
from contracts.models import SeriesRevision, Upload
from tariffs.periods import SLOTS_PER_DAY
from tariffs.rating import rules_for
from tariffs.rating.facts import Need, Version
from tariffs.rating.results import Column, Step
from tariffs.rating.slots import MISSING, Readings, Slots
from tariffs.wording import FuelWorking, fuel_working, labelled_figures


class Working:
    def __init__(self, calculated: Calculated) -> None:
        self.calculated = calculated
        self.pinned = Pinned.from_json(calculated.inputs_json)
        self.facts, self.kind = self.pinned.facts, rules_for(self.pinned.facts)

    @cached_property
    def readings(self) -> list[Readings] | None:
        """None if the stored values are no longer those that were billed."""
        try:
            readings = pinned_readings(self.pinned)
        except (ValueError, zstandard.ZstdError):
            return None
        return readings if digest_of(readings) == self.pinned.readings_digest else None

    @cached_property
    def stretches(self) -> list[dict[str, Slots]]:
        return [] if self.readings is None else self.kind.rate(self.facts, self.readings).working

    @cached_property
    def columns(self) -> list[Column]:
        return [column for column in self.kind.columns if self.stretches and column.name in self.stretches[0]]

    def by_day(self, name: str) -> dict[date, list[int]]:
        """A column's 48 values for each billable day."""
        return {
            day: values
            for stretch, columns in zip(self.facts.stretches, self.stretches, strict=True)
            for day, values in zip(
                stretch.period.each_day(), columns[name].reshape(-1, SLOTS_PER_DAY).tolist(), strict=True
            )
        }

    def half_hour(self, day: date, slot: int) -> tuple[list[Step], list[tuple[Need, str, Upload | None]]]:
        """Its arithmetic, and each reading with the upload that gave it."""
        at = next(at for at, stretch in enumerate(self.facts.stretches) if day in stretch.period)
        stretch = self.facts.stretches[at]
        index = (day - stretch.period.start).days * SLOTS_PER_DAY + slot - 1
        steps = self.kind.explain(
            self.facts, stretch, {name: int(values[index]) for name, values in self.stretches[at].items()}
        )
        revisions = {
            source.need: source.revision_id for source in self.pinned.sources if source.month == day.replace(day=1)
        }
        sources = [
            (need, shown(int(values[index])), source_of(revisions[need], (day.day - 1) * SLOTS_PER_DAY + slot - 1))
            for need, values in (self.readings or [])[at].items()
            if values[index] != MISSING
        ]
        return steps, sources

    def versions(self) -> list[tuple[Version, list[tuple[str, str]]]]:
        used = {stretch.version.starts_on: stretch.version for stretch in self.facts.stretches}
        return [(version, labelled_figures(self.kind, version.figures)) for version in used.values()]

    def fuel(self) -> list[FuelWorking]:
        found = {
            (stretch.period.start.replace(day=1), stretch.version.starts_on): (stretch.fuel, stretch.version)
            for stretch in self.facts.stretches
            if stretch.fuel
        }
        return [fuel_working(month, prices, version) for (month, _start), (prices, version) in found.items()]

    def uploads(self) -> QuerySet[Upload]:
        revision_ids = [source.revision_id for source in self.pinned.sources]
        upload_ids = SeriesRevision.objects.filter(pk__in=revision_ids).values("upload_id")
        return Upload.objects.filter(pk__in=upload_ids).defer("report_json", "files_json").order_by("pk")


def in_units(value: int, column: Column) -> Decimal | int:
    return Decimal(value) / 10**column.decimals if column.decimals else value
