"""Marking the charges, and so the drafts and issued invoices, whose inputs have changed.

A change only flags the charges that it might touch, in its own transaction. Comparing their fingerprints comes after.
"""

from collections.abc import Collection, Sequence
from datetime import date
from typing import TYPE_CHECKING, Any

from django.db import models, transaction
from django.db.models import Q

from backoffice.jobs import start_job
from backoffice.locks import exclusive
from backoffice.models import Counter
from backoffice.numbering import take_numbers
from backoffice.roles import system_user
from billing.models import Charge
from contracts.models import Contract, ContractRecord, GeneratorFailure
from tariffs.book import plain_version
from tariffs.models import ExtraHoliday, FuelPrice, Schedule, ScheduleVersion, TaxRate
from tariffs.periods import Period, add_months

if TYPE_CHECKING:
    from contracts.metering.store import Address

MOST_CHECKED_AT_ONCE = 500
MOST_LISTED_CONTRACTS = 5000
LONGEST_TIME_TO_PAY_MONTHS = 14


def inputs_revision() -> int:
    """Goes up whenever any input of any charge changes."""
    return Counter.objects.filter(name="inputs").values_list("last", flat=True).first() or 0


def master_changed(sender: type[models.Model], versions: Sequence[Any], **_signal: Any) -> None:
    if sender is Contract:
        _flag(_of_contracts({record.pk for record in versions}))
    elif issubclass(sender, ContractRecord) and sender is not GeneratorFailure:
        _flag(_of_contracts({record.contract_id for record in versions}))
    elif sender is Schedule:
        _flag(Q(schedule_id__in={record.pk for record in versions}))
    elif sender is ScheduleVersion:
        since = min(record.starts_on for record in versions)
        _flag(Q(schedule_id__in={record.schedule_id for record in versions}, last_day__gte=since))
    elif sender is FuelPrice:
        _flag(_priced_by([record.window_start for record in versions]))
    elif sender is TaxRate:
        _flag(Q(first_day__gte=min(record.starts_on for record in versions)))
    elif sender is ExtraHoliday:
        _flag(Q(month__gte=add_months(min(record.day for record in versions), -LONGEST_TIME_TO_PAY_MONTHS)))


def series_changed(addresses: Sequence["Address"], **_signal: Any) -> None:
    if not addresses:
        return
    touched = _with_days_in([address.month for address in addresses])
    contract_ids = {address.contract_id for address in addresses}
    _flag(touched if None in contract_ids else touched & _of_contracts(contract_ids))


def unchecked() -> list[tuple[date, int]]:
    """The months and contracts that have a flagged charge."""
    flagged = changed_charges().filter(freshness=Charge.Freshness.UNCHECKED)
    return list(flagged.order_by("month", "contract_id").values_list("month", "contract_id").distinct())


def changed_charges() -> models.QuerySet[Charge]:
    # Worded as the partial index is, so that both databases use it.
    return Charge.objects.filter(~Q(freshness=Charge.Freshness.CURRENT))


@exclusive()
def check_charges(*, month: date, contract_ids: Collection[int]) -> None:
    from billing.charging.calculation import Calculator

    current = {
        (calculation.dossier.contract.pk, calculation.schedule.pk, calculation.fingerprint)
        for calculation in Calculator(contract_ids).month(month)
    }
    charges = Charge.objects.filter(month=month, contract_id__in=contract_ids)
    rows = charges.values_list("pk", "contract_id", "schedule_id", "fingerprint")
    stale = [row[0] for row in rows if row[1:] not in current]
    charges.filter(pk__in=stale).update(freshness=Charge.Freshness.STALE)
    charges.exclude(pk__in=stale).update(freshness=Charge.Freshness.CURRENT)


def check_flagged() -> None:
    """A few are compared at once; many go to a worker."""
    flagged = unchecked()
    if len(flagged) > MOST_CHECKED_AT_ONCE:
        start_job("check-inputs", by=system_user())
        return
    for month in sorted({month for month, _contract in flagged}):
        check_charges(month=month, contract_ids=[contract for other, contract in flagged if other == month])


def _priced_by(windows: Sequence[date]) -> Q:
    from tariffs.rating.fuel import lag_of

    versions = ScheduleVersion.objects.select_related("schedule")
    lags = {lag_of(plain_version(version)) for version in versions if "fuel" in version.schedule.rules.uses} or {0}
    return _with_days_in([add_months(window, lag) for window in windows for lag in lags])


def _with_days_in(months: Sequence[date]) -> Q:
    return Q(month__gte=min(months), first_day__lt=Period.of_month(max(months)).end)


def _of_contracts(contract_ids: Collection[int | None]) -> Q:
    return Q(contract_id__in=contract_ids) if len(contract_ids) <= MOST_LISTED_CONTRACTS else Q()


def _flag(touched: Q) -> None:
    take_numbers("inputs", 1)
    if (
        Charge.objects.filter(touched)
        .exclude(freshness=Charge.Freshness.UNCHECKED)
        .update(freshness=Charge.Freshness.UNCHECKED)
    ):
        transaction.on_commit(check_flagged, robust=True)
