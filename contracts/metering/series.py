"""The half-hourly series that the product knows, and the kinds of file that hold them."""

from collections.abc import Mapping
from dataclasses import dataclass

from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from contracts.models import Upload

POINT_SERIES = {"notified": _("Notified"), "metered": _("Metered"), "demand": _("Demand")}
# These belong to the whole contract, so their point is always empty.
CONTRACT_SERIES = {
    "agreed": _("Agreed energy"),
    "plan_d7": _("Plan, seven days before"),
    "plan_d1": _("Plan, the day before"),
    "notified_d1": _("Notified, the day before"),
    "delivered": _("Delivered"),
}
PATH_SERIES = {
    "capacity_d7": _("Operating capacity, seven days before"),
    "available_d7": _("Available capacity, seven days before"),
    "capacity_d1": _("Operating capacity, the day before"),
    "available_d1": _("Available capacity, the day before"),
}
AREA_SERIES = {"shortage_price": _("Shortage price"), "surplus_price": _("Surplus price")}
# Each notification of a plan is stored as a series of its own, with its time in place of the point.
PLAN = "plan"
PLAN_SERIES = {PLAN: _("Planned energy")}
SERIES_LABELS = POINT_SERIES | CONTRACT_SERIES | PATH_SERIES | AREA_SERIES | PLAN_SERIES

UNIT_LABELS: dict[str, StrOrPromise] = {"kwh": "kWh", "mwh": "MWh", "kw": "kW", "mw": "MW", "yen": _("yen/kWh")}
# What one of each unit is stored as. kW and MW are averages over the half-hour.
AS_WH = {"kwh": 1_000, "mwh": 1_000_000, "kw": 500, "mw": 500_000}
AS_WATTS = {"kw": 1_000, "mw": 1_000_000, "kwh": 2_000, "mwh": 2_000_000}


@dataclass(frozen=True)
class SeriesKind:
    key: str
    # What a row belongs to: `contract`, `path` or `area`.
    owner: str
    series: Mapping[str, StrOrPromise]
    # The first is the default, and the one that values are shown in.
    units: Mapping[str, int]
    least: int = 0
    # Far above any area's demand, and low enough that a month's sum fits in 64 bits.
    most: int = 10**14

    @property
    def label(self) -> StrOrPromise:
        return Upload.Kind(self.key).label

    @property
    def unit(self) -> str:
        return next(iter(self.units))

    @property
    def key_columns(self) -> list[str]:
        return [self.owner, *{"readings": ["point"], "plans": ["notified_at"]}.get(self.key, []), "date", "slot"]


SERIES_KINDS = {
    kind.key: kind
    for kind in (
        SeriesKind("readings", "contract", POINT_SERIES | CONTRACT_SERIES, AS_WH),
        SeriesKind("plans", "contract", PLAN_SERIES, AS_WH),
        SeriesKind("capacity", "path", PATH_SERIES, AS_WATTS),
        SeriesKind("prices", "area", AREA_SERIES, {"yen": 1_000}, least=-(10**8), most=10**8),
    )
}


def kind_holding(series: str) -> SeriesKind:
    return next(kind for kind in SERIES_KINDS.values() if series in kind.series)
