"""Which schedules a contract has."""

from collections.abc import Mapping, Sequence

from backoffice.bulk import batched
from backoffice.locks import exclusive
from backoffice.master import Change, save_changes
from contracts.models import Contract, ContractSchedule
from tariffs.models import Schedule


@exclusive()
def attach_schedules(wanted: Mapping[Contract, Sequence[Schedule]]) -> None:
    """Make these each contract's schedules. Check them first with `objections_to`."""
    for contracts in batched(wanted, 5000):
        attached = ContractSchedule.objects.filter(contract__in=contracts)
        stale = {(link.contract_id, link.schedule_id): link for link in attached}
        added: list[Change] = [
            (None, ContractSchedule(contract=contract, schedule=schedule))
            for contract in contracts
            for schedule in wanted[contract]
            if stale.pop((contract.pk, schedule.pk), None) is None
        ]
        for link in stale.values():
            link.delete()
        save_changes(added)
