"""The check that master data passes before it is saved, from an admin screen or from a file."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain
from operator import attrgetter
from typing import Any

from backoffice.bulk import batched
from backoffice.master import Objection
from contracts.dossier import LISTS, Dossier, load_dossiers
from contracts.models import BankAccount, Contract, ContractRecord, Party
from contracts.rules.contradictions import contradictions_in
from contracts.rules.parties import objections_to_details, objections_to_registration
from contracts.rules.records import objections_to_record
from tariffs import rules as tariff_rules
from tariffs.models import Schedule

LIST_OF = {model: name for name, model in LISTS.items()}
Objected = tuple[Any, Objection]


def objections_to(
    records: Sequence[Any], *, schedules: Mapping[str, Sequence[Schedule]] | None = None
) -> list[Objected]:
    """Check records of one model as if they were all saved. `schedules` is what to attach, by contract code."""
    found = [(record, objection) for record in records for objection in _by_itself(record)]
    faulty = {id(record) for record, _objection in found}
    by_contract = defaultdict(list)
    for record in records:
        if id(record) not in faulty and (isinstance(record, Contract) or type(record) in LIST_OF):
            by_contract[record.code if isinstance(record, Contract) else record.contract.code].append(record)
    known = Schedule.objects.in_bulk()
    for batch in batched(by_contract.values(), 1000):
        dossiers = load_dossiers([pk for changed in batch if (pk := _contract_of(changed[0]).pk)])
        for changed in batch:
            contract = _contract_of(changed[0])
            dossier = dossiers.get(contract.pk) or Dossier(contract)
            if schedules and contract.code in schedules:
                dossier.schedule_ids = [schedule.pk for schedule in schedules[contract.code]]
            found += _contradictions(dossier, changed, known)
    return found


def objections_to_deleting(record: Any) -> list[Objection]:
    if type(record) not in LIST_OF:
        return []
    dossier, known = load_dossiers([record.contract_id])[record.contract_id], Schedule.objects.in_bulk()
    standing = {contradiction.objection for contradiction in contradictions_in(dossier, known)}
    getattr(dossier, LIST_OF[type(record)]).remove(record)
    return [found.objection for found in contradictions_in(dossier, known) if found.objection not in standing]


def _by_itself(record: Any) -> Iterator[Objection]:
    if isinstance(record, Party):
        return chain(objections_to_details(record), objections_to_registration(record))
    if isinstance(record, BankAccount):
        return objections_to_details(record)
    if isinstance(record, Contract | ContractRecord):
        return objections_to_record(record)
    return tariff_rules.objections_to(record)


def _contract_of(record: Any) -> Contract:
    return record if isinstance(record, Contract) else record.contract


def _contradictions(dossier: Dossier, changed: list[Any], schedules: Mapping[int, Schedule]) -> Iterator[Objected]:
    if isinstance(changed[0], Contract):
        dossier.contract = changed[0]
        yield from ((changed[0], found.objection) for found in contradictions_in(dossier, schedules))
        return
    name, replaced = LIST_OF[type(changed[0])], {record.pk for record in changed}
    kept = [record for record in getattr(dossier, name) if record.pk not in replaced]
    for record in kept:
        record.contract = dossier.contract
    setattr(dossier, name, sorted([*kept, *changed], key=attrgetter(*changed[0]._meta.ordering)))
    changed_ids = set(map(id, changed))
    for found in contradictions_in(dossier, schedules):
        if culprit := next((record for record in found.records if id(record) in changed_ids), None):
            yield culprit, found.objection
