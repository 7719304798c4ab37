"""Which contracts have all that their month needs, and exactly what the others lack."""

from datetime import date
from functools import lru_cache
from typing import NamedTuple

from django.db.models import Q

from backoffice.bulk import batched
from backoffice.models import AuditEntry
from billing.charging.calculation import Calculator
from billing.charging.problems import Problem
from billing.invoicing.month_end import contracts_in
from contracts.models import Contract
from tariffs.models import Schedule
from tariffs.periods import Period


class Coverage(NamedTuple):
    contract_id: int
    contract: str
    party: str
    schedule: Schedule
    period: Period
    problems: list[Problem]

    @property
    def schedule_id(self) -> int:
        return self.schedule.pk


def coverage_of(month: date) -> list[Coverage]:
    """Incomplete ones first. It reads every series, so the answer is kept until an input changes."""
    return _coverage(month, _last_change())


def _last_change() -> str:
    changes = AuditEntry.objects.filter(Q(action__startswith="master.") | Q(action__startswith="upload."))
    return changes.order_by("-sequence").values_list("hash", flat=True).first() or ""


@lru_cache(maxsize=4)
def _coverage(month: date, _state: str) -> list[Coverage]:
    parties = dict(Contract.objects.values_list("pk", "party__name"))
    rows = [
        Coverage(
            contract.pk, contract.code, parties[contract.pk], found.schedule, found.cut.period, found.input_problems
        )
        for batch in batched(contracts_in(month), 500)
        for found in Calculator(batch).month(month)
        for contract in [found.dossier.contract]
    ]
    return sorted(rows, key=lambda row: (not row.problems, row.contract))
