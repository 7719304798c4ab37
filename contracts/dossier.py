"""A contract with all that belongs to it, read for many contracts at once."""

from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import date
from typing import Any

from backoffice.bulk import among
from contracts import models
from tariffs.periods import DAY, Period
from tariffs.rating.facts import Terms

TERM_NAMES = Terms.__struct_fields__


@dataclass
class Dossier:
    contract: models.Contract
    schedule_ids: list[int] = field(default_factory=list)
    changes: list[models.ContractChange] = field(default_factory=list)
    points: list[models.Point] = field(default_factory=list)
    generators: list[models.Generator] = field(default_factory=list)
    deductions: list[models.Deduction] = field(default_factory=list)
    suspensions: list[models.Suspension] = field(default_factory=list)
    reading_days: list[models.ReadingDay] = field(default_factory=list)
    exemptions: list[models.Exemption] = field(default_factory=list)
    dispatch_orders: list[models.DispatchOrder] = field(default_factory=list)
    agreed_dates: list[models.AgreedDate] = field(default_factory=list)
    agreed_figures: list[models.AgreedFigure] = field(default_factory=list)

    @property
    def dated_terms(self) -> list[models.Contract | models.ContractChange]:
        return [self.contract, *self.changes]

    def term_on(self, name: str, day: date) -> Any:
        """The value of a dated term on a day, or None. A path is given by its id."""
        attribute = "path_id" if name == "path" else name
        for source in (*(change for change in reversed(self.changes) if change.starts_on <= day), self.contract):
            if (value := getattr(source, attribute)) not in (None, ""):
                return value
        return None

    @property
    def handover_days(self) -> list[date]:
        """The days on which the contract passes to another party."""
        handed = (change.starts_on for change in self.changes if change.party_id)
        return [day for day in handed if self.party_on(day) != self.party_on(day - DAY)]

    def party_on(self, day: date) -> int:
        handed = (change.party_id for change in reversed(self.changes) if change.starts_on <= day)
        return next(filter(None, handed), self.contract.party_id)

    def billable(self, period: Period) -> list[Period]:
        """The parts of a period that are not suspended."""
        if not self.suspensions:
            return [period] if period else []
        return period.without(suspension.period for suspension in self.suspensions)


LISTS: dict[str, type[models.ContractRecord]] = {
    "changes": models.ContractChange,
    "points": models.Point,
    "generators": models.Generator,
    "deductions": models.Deduction,
    "suspensions": models.Suspension,
    "reading_days": models.ReadingDay,
    "exemptions": models.Exemption,
    "dispatch_orders": models.DispatchOrder,
    "agreed_dates": models.AgreedDate,
    "agreed_figures": models.AgreedFigure,
}


def load_dossiers(contract_ids: Collection[int]) -> dict[int, Dossier]:
    """In contract-code order, with each list in its model's order. The number of queries is fixed."""
    dossiers = {
        contract.pk: Dossier(contract) for contract in models.Contract.objects.filter(pk__in=among(contract_ids))
    }
    attached = models.ContractSchedule.objects.filter(contract_id__in=among(contract_ids)).order_by("schedule_id")
    for contract_id, schedule_id in attached.values_list("contract_id", "schedule_id"):
        dossiers[contract_id].schedule_ids.append(schedule_id)
    for name, model in LISTS.items():
        for record in model._default_manager.filter(contract_id__in=among(contract_ids)):
            getattr(dossiers[record.contract_id], name).append(record)
    return dossiers
