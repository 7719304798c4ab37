"""How a contract's records can contradict each other."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import combinations
from typing import Any, NamedTuple

from django.utils.translation import gettext as _

from backoffice.master import Objection
from contracts.dossier import Dossier
from contracts.models import AgreedFigure, Contract, ContractType, Point
from tariffs.models import Schedule


class Contradiction(NamedTuple):
    # Changing any of these, or the contract, could have caused it.
    records: Sequence[Any]
    objection: Objection


def contradictions_in(dossier: Dossier, schedules: Mapping[int, Schedule]) -> Iterator[Contradiction]:
    attached = [schedules[pk] for pk in dossier.schedule_ids]
    yield from _schedules(dossier, attached)
    if dossier.contract.type != ContractType.CONNECTION:
        yield from _connection_only(dossier)
    yield from _unused(dossier, attached)
    yield from _overlaps(dossier)


def overlap_warnings(attached: Sequence[Schedule], about: Schedule | None = None) -> list[str]:
    """Two kinds of tariff that price the same energy. It can be meant, so it is not refused."""
    message = _("%(one)s and %(other)s both bill the same kWh. Check that the contract should have both.")
    return [
        message % {"one": one, "other": other}
        for one, other in combinations(attached, 2)
        if one.rules.prices_imbalance and other.rules.prices_imbalance and one.direction == other.direction
        if about in (None, one, other)
    ]


def _schedules(dossier: Dossier, attached: Sequence[Schedule]) -> Iterator[Contradiction]:
    contract = dossier.contract
    for one, other in combinations(attached, 2):
        if (one.kind, one.direction) == (other.kind, other.direction):
            message = _("%(one)s and %(other)s would bill the same thing twice.")
            yield Contradiction([], Objection("schedules", message % {"one": one.code, "other": other.code}))
    for schedule in attached:
        kind = schedule.rules
        if contract.type not in kind.contract_types:
            types = ", ".join(f"{ContractType(name).label} ({name})" for name in kind.contract_types)
            message = _("%(schedule)s is only for these types of contract: %(types)s")
            yield Contradiction([], Objection("schedules", message % {"schedule": schedule.code, "types": types}))
            continue
        first_day = (kind.may_start_later and contract.ancillary_starts_on) or contract.starts_on
        for group in kind.required_terms(contract.type):
            if all(dossier.term_on(name, first_day) is None for name in group):
                term = getattr(Contract._meta.get_field(group[0]), "verbose_name", "")
                message = _("%(schedule)s needs the term “%(term)s” from %(day)s.")
                details = {"schedule": schedule.code, "term": term, "day": first_day}
                yield Contradiction(dossier.changes, Objection(group[0], message % details))


def _connection_only(dossier: Dossier) -> Iterator[Contradiction]:
    for terms in dossier.dated_terms:
        if terms.band_kwh is not None:
            yield Contradiction([terms], Objection("band_kwh", _("Only a connection contract may state its own band.")))
    for point in dossier.points:
        if point.kind != Point.Kind.METER:
            message = _("Only a connection contract has interconnection and demand points (%(point)s).")
            yield Contradiction([point], Objection("kind", message % {"point": point.code}))
    for order in dossier.dispatch_orders:
        yield Contradiction([order], Objection("", _("Only a connection contract has dispatch orders.")))


def _unused(dossier: Dossier, attached: Sequence[Schedule]) -> Iterator[Contradiction]:
    """A clerk who enters one of these expects it to change an amount."""
    used = {fact for schedule in attached for fact in schedule.rules.uses}
    facts = {AgreedFigure.Replaces.BOUGHT_ENERGY: "agreed_energy", AgreedFigure.Replaces.CAPACITY: "agreed_capacities"}
    for figure in dossier.agreed_figures:
        if facts[AgreedFigure.Replaces(figure.replaces)] not in used:
            message = _("None of the contract's schedules uses the agreed figure %(figure)s.")
            yield Contradiction([figure], Objection("replaces", message % {"figure": figure}))


def _overlaps(dossier: Dossier) -> Iterator[Contradiction]:
    def days(record: Any) -> tuple[Any, Any]:
        return record.period.start, record.period.end

    def times(record: Any) -> tuple[Any, Any]:
        return record.starts_at, record.ends_at

    capacities = [figure for figure in dossier.agreed_figures if figure.replaces == AgreedFigure.Replaces.CAPACITY]
    yield from _overlapping(dossier.suspensions, days)
    yield from _overlapping(dossier.generators, days, "name")
    yield from _overlapping(dossier.deductions, days, "ground")
    yield from _overlapping(capacities, days)
    yield from _overlapping(dossier.dispatch_orders, times)
    yield from _overlapping(dossier.exemptions, times, "reason", "levy")


def _overlapping(
    records: Sequence[Any], span: Callable[[Any], tuple[Any, Any]], *shared: str
) -> Iterator[Contradiction]:
    reaching: dict[tuple[Any, ...], Any] = {}
    for record in sorted(records, key=span):
        group = tuple(getattr(record, name) for name in shared)
        earlier = reaching.setdefault(group, record)
        if earlier is not record and span(record)[0] < span(earlier)[1]:
            message = _("“%(one)s” overlaps “%(other)s”.") % {"one": record, "other": earlier}
            yield Contradiction([record, earlier], Objection("", message))
        if span(record)[1] > span(earlier)[1]:
            reaching[group] = record
