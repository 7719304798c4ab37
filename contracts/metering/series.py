"""The half-hourly series that the product knows."""

from django.utils.translation import gettext_lazy as _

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
SERIES_LABELS = POINT_SERIES | CONTRACT_SERIES | PATH_SERIES | AREA_SERIES
