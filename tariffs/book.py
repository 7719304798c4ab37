"""All the dated tariff data, read once for a run."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date
from decimal import Decimal

from tariffs.calendars import Calendars
from tariffs.models import FuelPrice, Schedule, ScheduleVersion, TaxRate
from tariffs.rating.facts import FuelPrices, Version


class RateBook:
    """A simulation changes its own copy with `set_versions` and `set_fuel_price`; nothing here is saved."""

    def __init__(self) -> None:
        self.schedules = {schedule.pk: schedule for schedule in Schedule.objects.all()}
        self.calendars = Calendars()
        self._tax_rates = list(TaxRate.objects.order_by("-starts_on").values_list("starts_on", "percent"))
        self._fuel: dict[date, FuelPrices] = {}
        self._versions: dict[int, list[ScheduleVersion]] = defaultdict(list)
        for price in FuelPrice.objects.all():
            self.set_fuel_price(price)
        for version in ScheduleVersion.objects.order_by("starts_on"):
            self._versions[version.schedule_id].append(version)

    def set_fuel_price(self, price: FuelPrice) -> None:
        self._fuel[price.window_start] = FuelPrices(price.window_start, price.crude, price.lng, price.coal)

    def set_versions(self, schedule_id: int, versions: Iterable[ScheduleVersion]) -> None:
        self._versions[schedule_id] = sorted(versions, key=lambda version: version.starts_on)

    def versions(self, schedule_id: int) -> list[ScheduleVersion]:
        return self._versions[schedule_id]

    def version_on(self, schedule_id: int, day: date) -> ScheduleVersion | None:
        return next((version for version in reversed(self._versions[schedule_id]) if version.starts_on <= day), None)

    def fuel_prices(self, window_start: date) -> FuelPrices | None:
        return self._fuel.get(window_start)

    def tax_rate_on(self, day: date) -> Decimal | None:
        return next((percent for starts_on, percent in self._tax_rates if starts_on <= day), None)


def plain_version(version: ScheduleVersion) -> Version:
    """The version as rating takes it."""
    return Version(version.starts_on, version.figures)
