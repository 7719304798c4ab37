from decimal import Decimal

import pytest

from backoffice.errors import Refused
from tariffs.calendars import Calendars
from tariffs.models import ExtraHoliday
from tariffs.periods import Period
from tariffs.rating.tax import amounts_of
from tests.factories import day


@pytest.mark.parametrize(
    ("obligation", "due"),
    [
        ("2015-12-01", "2016-01-04"),
        ("2025-05-01", "2025-06-02"),
        ("2025-04-03", "2025-05-07"),
        ("2025-07-01", "2025-07-31"),
    ],
)
def test_due_dates_move_past_bank_holidays(db, obligation, due):
    assert Calendars().due_on(day(obligation), 30) == day(due)


def test_saturday_has_daytime_but_golden_week_has_none(db):
    night = Calendars().night_days(Period(day("2025-04-26"), day("2025-05-08")))
    assert [f"{each:%m-%d}" for each in night] == [
        "04-27",
        "04-29",
        "04-30",
        "05-01",
        "05-02",
        "05-03",
        "05-04",
        "05-05",
        "05-06",
    ]


def test_an_extra_holiday_moves_only_its_own_calendar(db):
    ExtraHoliday.objects.create(day=day("2025-07-31"), calendar="bank")
    assert Calendars().due_on(day("2025-07-01"), 30) == day("2025-08-01")
    assert day("2025-07-31") not in Calendars().night_days(Period.of_month(day("2025-07")))


def test_years_without_known_holidays_are_refused(db):
    with pytest.raises(Refused, match="2100"):
        Calendars().due_on(day("2099-12-15"), 30)


def test_tax_is_worked_out_once_for_the_invoice():
    # Line by line it would be 1,235 + 1,235.
    assert amounts_of(2 * 13_582_00, "included", Decimal(10)) == (27_164, 2_469)


@pytest.mark.parametrize(
    ("mode", "amounts"), [("included", (1999, 148)), ("added", (2158, 159)), ("untaxed", (1999, 0))]
)
def test_the_total_is_truncated_before_tax(mode, amounts):
    assert amounts_of(1999_99, mode, Decimal(8)) == amounts
