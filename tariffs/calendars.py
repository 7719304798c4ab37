"""The bank calendar, for due dates, and the time-band calendar. They differ: Saturday has daytime."""

from collections.abc import Iterable
from datetime import date, timedelta
from functools import cache

from django.utils.translation import gettext as _

from backoffice.errors import Code, Refused
from tariffs.models import ExtraHoliday
from tariffs.periods import DAY, Period

SATURDAY, SUNDAY = 5, 6


@cache
def national_holidays(year: int) -> frozenset[date]:
    from holidays.countries.japan import Japan

    if days := frozenset(Japan(years=year)):
        return days
    # The library is silently empty outside the years that it knows.
    raise Refused(_("The national holidays of %(year)d are not known.") % {"year": year}, code=Code.INCOMPLETE)


class Calendars:
    def __init__(self, extras: Iterable[ExtraHoliday] | None = None) -> None:
        self.extras = list(ExtraHoliday.objects.all() if extras is None else extras)
        self._night_days: dict[Period, tuple[date, ...]] = {}
        self._due_dates: dict[date, date] = {}

    def is_bank_holiday(self, day: date) -> bool:
        return day.weekday() >= SATURDAY or self._is_holiday(day, ExtraHoliday.Calendar.BANK)

    def bank_day_from(self, day: date) -> date:
        """That day if the banks are open, or else the next day that they are."""
        while self.is_bank_holiday(day):
            day += DAY
        return day

    def due_on(self, obligation_on: date, days_to_pay: int) -> date:
        day = obligation_on + timedelta(days=days_to_pay)
        if day not in self._due_dates:
            self._due_dates[day] = self.bank_day_from(day)
        return self._due_dates[day]

    def night_days(self, period: Period) -> tuple[date, ...]:
        """The days of a period that have no daytime."""
        if period not in self._night_days:
            self._night_days[period] = tuple(
                day
                for day in period.each_day()
                if day.weekday() == SUNDAY or self._is_holiday(day, ExtraHoliday.Calendar.NIGHT)
            )
        return self._night_days[period]

    def _is_holiday(self, day: date, calendar: str) -> bool:
        return day in national_holidays(day.year) or any(
            extra.calendar in (calendar, ExtraHoliday.Calendar.BOTH) and _falls_on(extra, day) for extra in self.extras
        )


def _falls_on(extra: ExtraHoliday, day: date) -> bool:
    if not extra.every_year:
        return day == extra.day
    return (day.month, day.day) == (extra.day.month, extra.day.day) and day in Period.until(extra.day, extra.ends_on)
