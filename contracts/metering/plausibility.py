"""Warnings about readings that can be stored but look wrong for their contract."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from decimal import Decimal
from fractions import Fraction

from django.utils.translation import gettext as _

from backoffice import figures
from backoffice.bulk import among
from contracts.metering.series import PLAN, SERIES_LABELS
from contracts.metering.store import Address, revisions_near
from contracts.models import Contract, ContractChange
from tariffs.periods import SLOTS_PER_DAY, Period, add_months
from tariffs.rating.slots import MISSING, Slots, thousandths

MOST_WARNINGS = 20
# A half-hour at the contract kW is kW × 500 Wh. Short overruns happen; half as much again suggests kW read as kWh.
TOO_HIGH_WH_PER_KW = 750
TOO_LOW_WH_PER_KW = 1
FAR_FROM_LAST_MONTH = Fraction(9, 5)
FEWEST_TO_COMPARE = 7 * SLOTS_PER_DAY


class Plausibility:
    def __init__(self, name_of: Callable[[Address], str]) -> None:
        self.name_of = name_of
        self.found: list[str] = []

    def check(self, months: Mapping[Address, Slots]) -> None:
        addresses = [address for address in months if address.contract_id and address.series not in ("agreed", PLAN)]
        if not addresses:
            return
        ids = {address.contract_id for address in addresses}
        contracts = Contract.objects.filter(pk__in=among(ids)).values_list(
            "pk", "contract_kw", "starts_on", "terminated_on"
        )
        terms = {pk: (kw, Period.until(start, end)) for pk, kw, start, end in contracts}
        changes = defaultdict(list)
        for change in ContractChange.objects.filter(contract_id__in=among(ids), contract_kw__isnull=False):
            changes[change.contract_id].append(change)
        earlier = {address: address._replace(month=add_months(address.month, -1)) for address in addresses}
        rows = revisions_near(earlier.values()).order_by("pk").values_list("mean", *Address._fields)
        means = {Address(*row[1:]): row[0] for row in rows}
        for address in addresses:
            kw, term = terms[address.contract_id or 0]
            month = Period.of_month(address.month)
            sizes = [
                kw or 0,
                *(c.contract_kw or 0 for c in changes[address.contract_id or 0] if c.starts_on < month.end),
            ]
            if doubt := _doubt(months[address], max(sizes), means.get(earlier[address]), bool(term & month)):
                self.found.append(
                    f"{self.name_of(address)} {SERIES_LABELS[address.series]} {address.month:%Y-%m}: {doubt}"
                )

    def warnings(self) -> list[str]:
        more = len(self.found) - MOST_WARNINGS
        return self.found[:MOST_WARNINGS] + ([_("…and %(count)d more.") % {"count": more}] if more > 0 else [])


def _doubt(values: Slots, contract_kw: Decimal | int, mean_before: int | None, is_in_term: bool) -> str:
    if not is_in_term:
        return _("The month is outside the contract's term. The values are kept and not billed.")
    peak = int(values.max())
    if contract_kw and peak > 0 and not contract_kw * TOO_LOW_WH_PER_KW <= peak <= contract_kw * TOO_HIGH_WH_PER_KW:
        sizes = {"peak": thousandths(peak), "kw": figures.number(contract_kw)}
        if peak > contract_kw * TOO_HIGH_WH_PER_KW:
            return (
                _("%(peak)s kWh in a half-hour is far above what %(kw)s kW delivers. Check the unit and the kW.")
                % sizes
            )
        return _("The highest value, %(peak)s kWh, is tiny for %(kw)s kW. Are the values MWh or MW?") % sizes
    if mean_before and (present := values[values != MISSING]).size >= FEWEST_TO_COMPARE:
        ratio = Fraction(int(present.sum()), present.size * mean_before)
        if not 1 / FAR_FROM_LAST_MONTH < ratio < FAR_FROM_LAST_MONTH:
            return _("The mean is %(percent)d%% of the month before's. Check the unit.") % {"percent": ratio * 100}
    return ""
