"""published-fuel.csv has adjustments as Kyushu and Chubu Electric published them, each with its source."""

import csv
import io
from datetime import date
from decimal import Decimal
from pathlib import Path

import pytest

from tariffs.book import RateBook, plain_version
from tariffs.models import Schedule
from tariffs.rating.facts import FuelPrices, Version
from tariffs.rating.fuel import fuel_adjustment, window_for
from tests.factories import day, make_fuel_prices

PUBLISHED = list(csv.DictReader(io.StringIO(Path(__file__).with_name("published-fuel.csv").read_text())))


def version(**figures):
    usual = {
        "alpha": "1",
        "beta": "0",
        "gamma": "0",
        "base_price": "26500",
        "base_unit": "0.129",
        "addition": "0",
        "lag_months": "5",
    }
    return Version(date(2009, 9, 1), {f"fuel_{name}": value for name, value in (usual | figures).items()})


def prices(*three):
    return FuelPrices(date(2009, 10, 1), *map(Decimal, three))


@pytest.mark.parametrize("row", PUBLISHED, ids=lambda row: f"{row['utility']}-{row['applies_month']}-{row['voltage']}")
def test_published_adjustment(row):
    stated = version(
        **{name: row[name] for name in ("alpha", "beta", "gamma", "base_price")},
        base_unit=row["base_unit_yen"],
        addition=row["addon_yen"],
    )
    result = fuel_adjustment(prices(row["crude_A"], row["lng_B"], row["coal_C"]), stated)
    assert (result.average, result.unit) == (int(row["published_average"]), Decimal(row["published_unit_yen"]))
    assert window_for(day(row["applies_month"]), stated) == day(row["window_from"])


@pytest.mark.parametrize(
    ("crude", "average"), [("26549", 26500), ("26550", 26600), ("26549.5", 26600), ("26549.4", 26500)]
)
def test_prices_round_to_the_yen_and_the_average_to_a_hundred(crude, average):
    assert fuel_adjustment(prices(crude, 0, 0), version()).average == average


def test_the_magnitude_of_a_negative_unit_rounds_up():
    # −5,000 × 0.129 ÷ 1,000 = −0.645
    assert fuel_adjustment(prices(21500, 0, 0), version()).unit == Decimal("-0.65")


@pytest.mark.parametrize(
    ("month", "unit"),
    [("2009-09", "-0.55"), ("2009-11", "-0.55"), ("2009-12", "-0.56"), ("2010-03", "-0.56"), ("2010-04", "-0.70")],
)
def test_the_shipped_transition(db, month, unit):
    shipped = RateBook().version_on(Schedule.objects.get(code="backup-supply").pk, day(month))
    assert fuel_adjustment(prices(42330, 44322, 8280), plain_version(shipped)).unit == Decimal(unit)


def test_the_notice_shows_the_prices_and_the_unit(as_user, clerk):
    make_fuel_prices("2010-03")
    page = as_user(clerk).get("/rates/fuel-notice/?month=2010-03").text
    assert all(figure in page for figure in ("42,330", "44,322", "8,280", "21,100", "-0.70 + 0.14 = -0.56"))
    assert "no fuel prices" in as_user(clerk).get("/rates/fuel-notice/?month=2010-04").text
