"""The inputs that a calculation pins, so that it can be repeated years later."""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from datetime import date

import msgspec
import numpy as np

from contracts.metering.store import read_revisions
from tariffs.periods import SLOTS_PER_DAY
from tariffs.rating import rules_for
from tariffs.rating.facts import Facts, Need
from tariffs.rating.results import Rating
from tariffs.rating.slots import MISSING, Readings, Slots


class Source(msgspec.Struct, frozen=True, array_like=True, gc=False):
    """The stored revision that one month of a series was read from."""

    need: Need
    month: date
    revision_id: int


class Pinned(msgspec.Struct, frozen=True, omit_defaults=True):
    facts: Facts
    sources: tuple[Source, ...] = ()
    # Of the half-hours that were rated, so that a change to a stored reading can be told.
    readings_digest: str = ""

    def to_json(self) -> str:
        return msgspec.json.encode(self, order="deterministic").decode()

    @staticmethod
    def from_json(text: str) -> "Pinned":
        return msgspec.json.decode(text, type=Pinned)


def readings_for(facts: Facts, month_of: Callable[[Need, date], Slots | None]) -> list[Readings]:
    """Cut each stretch's half-hours out of whole months. A series that is not there is all gaps."""
    kind = rules_for(facts)
    readings: list[Readings] = []
    for stretch in facts.stretches:
        start, size = (stretch.period.start.day - 1) * SLOTS_PER_DAY, stretch.period.slots
        month = stretch.period.start.replace(day=1)
        wholes = {need: month_of(need, month) for need in kind.needs(facts, stretch)}
        readings.append(
            {
                need: np.full(size, MISSING) if whole is None else whole[start : start + size]
                for need, whole in wholes.items()
            }
        )
    return readings


def digest_of(readings: Sequence[Readings]) -> str:
    digest = hashlib.sha256()
    for stretch in readings:
        for values in stretch.values():
            digest.update(np.ascontiguousarray(values, "<i8").data)
    return digest.hexdigest()[:32]


def pinned_readings(pinned: Pinned, revisions: Mapping[int, Slots] | None = None) -> list[Readings]:
    """The half-hours as they were. Pass `revisions` when they have been fetched for many documents at once."""
    months = pinned_months(pinned, revisions)
    return readings_for(pinned.facts, lambda need, month: months.get((need, month)))


def pinned_months(
    pinned: Pinned, revisions: Mapping[int, Slots] | None = None
) -> dict[tuple[Need, date], Slots | None]:
    stored = read_revisions([source.revision_id for source in pinned.sources]) if revisions is None else revisions
    return {(source.need, source.month): stored.get(source.revision_id) for source in pinned.sources}


def rate_again(pinned: Pinned, revisions: Mapping[int, Slots] | None = None) -> Rating:
    return rules_for(pinned.facts).rate(pinned.facts, pinned_readings(pinned, revisions))
