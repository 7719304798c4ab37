"""Boundaries of each kind, rated from plain facts with the tariffs' figures. Expected values are worked by hand."""

from datetime import datetime
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

from tariffs.periods import Period
from tariffs.rating import kind_of
from tariffs.rating.exact import half_up, truncated_sen
from tariffs.rating.facts import AgreedEnergy, Capacity, Facts, FuelPrices, Need, Point, Span, Stretch, Terms, Version
from tariffs.rating.results import total_sen
from tariffs.rating.slots import MISSING, covered, summed, times, whole_kwh
from tariffs.rating.tax import amounts_of
from tests.factories import day

# The average price equals the base price, so the fuel unit is zero.
PRICES = FuelPrices(day("2025-02"), Decimal(26_500), Decimal(0), Decimal(0))
FUEL = {"alpha": "1", "beta": "0", "gamma": "0", "base_price": "26500", "base_unit": "0.129", "addition": "0"}
FIGURES = {f"fuel_{name}": value for name, value in FUEL.items()} | {
    "band_percent": "3",
    "rate": "10.99",
    "rate_within": "9.82",
    "rate_summer": "40.30",
    "rate_daytime": "29.09",
    "rate_night": "25.62",
    "summer_from": "07-01",
    "summer_to": "09-30",
    "daytime_from": "17",
    "daytime_to": "44",
    "rate_plan": "0.01",
    "rate_notice": "0.01",
    "congestion_percent": "5",
    "allowance_percent": "10",
    "rate_high": "54.00",
    "rate_extra_high": "37.80",
    "tolerance_days": "5",
}
# The band is 150 kWh.
TERMS = Terms(contract_kw=Decimal(10_000), loss_rate=Decimal(4), voltage="high", path="K", area="kyushu")


def days(first, last=None):
    return Period.through(day(first), day(last or first))


def stretch(first="2025-07-01", last=None, **figures):
    return Stretch(days(first, last), Version(day("2025-04"), FIGURES | figures), TERMS, PRICES)


def facts_of(kind, *stretches, **fields):
    period = Period(stretches[0].period.start, stretches[-1].period.end)
    usual = {"direction": "in", "contract_type": "transfer", "whole": period, "base_month": period.start.replace(day=1)}
    return Facts(
        kind=kind, period=period, stretches=stretches, tax_mode="included", tax_rate=Decimal(10), **usual | fields
    )


def rate(kind, *stretches, noon=None, **fields):
    """`noon` gives each series' value at 12:00 on the first day of every stretch. The other half-hours are zero."""
    facts, readings = facts_of(kind, *stretches, **fields), []
    for each in stretches:
        readings.append({need: np.zeros(each.period.slots, np.int64) for need in kind_of(kind).needs(facts, each)})
        for need, values in readings[-1].items():
            values[24] = int(Decimal((noon or {}).get(need.series, 0)) * 1000)
    return kind_of(kind).rate(facts, readings)


def billed(rating):
    return [(line.quantity, line.amount_sen) for line in rating.lines if line.amount_sen]


def span(start, end, **fields):
    return Span(*(datetime.fromisoformat(f"2025-{text}+09:00") for text in (start, end)), **fields)


class TestRounding:
    @pytest.mark.parametrize(("value", "whole"), [("0.499", 0), ("0.5", 1), ("2.5", 3), ("-0.499", 0), ("-0.5", -1)])
    def test_half_up_rounds_the_magnitude(self, value, whole):
        assert half_up(Decimal(value)) == whole

    @pytest.mark.parametrize(("yen", "sen"), [("0.019", 1), ("-0.019", -1), ("-0.009", 0), ("-7.777", -777)])
    def test_sen_are_truncated_towards_zero(self, yen, sen):
        amount = truncated_sen(Decimal(yen))
        assert amount == sen and isinstance(amount, int)

    def test_energy_rounds_up_from_exactly_half_a_kwh(self):
        assert whole_kwh(np.array([499, 500, 1_000_499, 1_000_500])).tolist() == [0, 1, 1000, 1001]
        # ÷ 0.96 gives 0.499, 0.5, 1,000.499 and 1,000.5.
        assert whole_kwh(np.array([479, 480, 960_479, 960_480]), Fraction(100, 96)).tolist() == [0, 1, 1000, 1001]

    def test_an_absent_optional_series_adds_nothing(self):
        need = Need("contract", "", "agreed", optional=True)
        assert summed({need: np.array([MISSING, 500])}, [need], 2).tolist() == [0, 500]

    def test_a_product_beyond_64_bits_stays_exact(self):
        assert times(np.array([1, -(10**12)]), 10**8).tolist() == [10**8, -(10**20)]

    @pytest.mark.parametrize(("mode", "amounts"), [("included", (10_750, 750)), ("added", (11_556, 806))])
    def test_a_tax_rate_with_decimals(self, mode, amounts):
        # 10,750 × 7.5 ÷ 107.5 = 750, and 10,750 × 7.5% = 806.25
        assert amounts_of(10_750_99, mode, Decimal("7.5")) == amounts


@pytest.mark.parametrize(
    ("start", "end", "slots"),
    [
        ("06-30 22:00", "06-30 23:00", []),
        ("06-30 23:00", "07-01 01:00", [0, 1]),
        ("07-01 23:30", "07-02 01:00", [47]),
    ],
)
def test_a_span_covers_only_its_half_hours_within_the_period(start, end, slots):
    assert np.flatnonzero(covered(days("2025-07-01"), [span(start, end)])).tolist() == slots


class TestBackupSupply:
    @pytest.mark.parametrize(
        ("on", "sen"), [("2025-06-30", 29_09), ("2025-07-01", 40_30), ("2025-09-30", 40_30), ("2025-10-01", 29_09)]
    )
    def test_summer_includes_its_first_and_last_days(self, on, sen):
        assert billed(rate("backup-supply", stretch(on), noon={"notified": 151})) == [(150, 1_473_00), (1, sen)]

    def test_each_run_of_days_at_one_rate_is_one_line(self):
        rates = ("9.82", "11", "11", "11", "9.82")
        stretches = [stretch(f"2025-07-{at:02}", rate_within=each) for at, each in enumerate(rates, 1)]
        lines = rate("backup-supply", *stretches, noon={"notified": 10}).lines
        assert [(line.first_day.day, line.last_day.day, line.amount_sen) for line in lines if line.amount_sen] == [
            (1, 1, 98_20),
            (2, 4, 330_00),
            (5, 5, 98_20),
        ]

    @pytest.mark.parametrize(
        ("figures", "faults"),
        [
            ({}, 0),
            ({"daytime_to": "17", "summer_to": "07-01"}, 0),
            ({"daytime_to": "9"}, 1),
            ({"summer_to": "06-30"}, 1),
        ],
    )
    def test_daytime_and_summer_cannot_end_before_they_begin(self, figures, faults):
        assert len(kind_of("backup-supply").check_figures(FIGURES | figures)) == faults


class TestChangeLevy:
    @pytest.mark.parametrize(("after", "kwh"), [("899.501", 0), ("899.5", 1), ("0", 900), ("2000", 0)])
    def test_the_reduction_is_rounded_once_and_is_never_negative(self, after, kwh):
        noon = {"capacity_d7": 1000, "plan_d7": 1000, "plan_d1": after}
        rating = rate("change-levy", stretch(), noon=noon)
        assert (total_sen(rating.lines), rating.working[0]["levied"].sum()) == (kwh, kwh)

    @pytest.mark.parametrize(("levy", "kwh"), [("plan", 450), ("notice", 900), ("", 0)])
    def test_an_exemption_is_for_one_levy_or_both(self, levy, kwh):
        noon = {"capacity_d7": 1000, "capacity_d1": 1000, "plan_d7": 1000, "notified_d1": 500}
        rating = rate("change-levy", stretch(), noon=noon, exemptions=(span("07-01 12:00", "07-01 12:30", levy=levy),))
        assert (total_sen(rating.lines), rating.working[0]["levied"].sum()) == (kwh, kwh)

    @pytest.mark.parametrize(("available", "sen"), [("74.999", 900), ("75", 0), ("76", 0)])
    def test_a_threshold_with_decimals(self, available, sen):
        noon = {"capacity_d7": 1000, "available_d7": available, "plan_d7": 1000}
        assert total_sen(rate("change-levy", stretch(congestion_percent="7.5"), noon=noon).lines) == sen


class TestSurplusPurchase:
    @pytest.mark.parametrize(("notified", "metered", "lines"), [(1, 11, [(10, 109_90)]), (11, 1, []), (0, 10, [])])
    def test_a_transfer_buys_only_a_surplus_over_some_notified_energy(self, notified, metered, lines):
        assert billed(rate("surplus-purchase", stretch(), noon={"notified": notified, "metered": metered})) == lines

    @pytest.mark.parametrize(("metered", "lines"), [(1100, [(100, 1_099_00)]), (1000, []), (900, [])])
    def test_a_connection_without_points_is_one_meter_and_one_demand_point(self, metered, lines):
        # 960 ÷ 0.96 = 1,000 is needed. What was notified plays no part.
        noon = {"metered": metered, "demand": 960, "notified": 7}
        assert billed(rate("surplus-purchase", stretch(), noon=noon, contract_type="connection")) == lines

    @pytest.mark.parametrize(
        ("kinds", "lacks"), [("meter demand", 0), ("interconnection demand", 0), ("meter", 1), ("demand", 1)]
    )
    def test_a_connection_needs_somewhere_to_receive_and_some_demand(self, kinds, lacks):
        points = tuple(Point(kind, kind) for kind in kinds.split())
        facts = facts_of("surplus-purchase", stretch(), contract_type="connection", points=points)
        assert len(kind_of("surplus-purchase").lacks(facts)) == lacks

    def test_a_transfer_needs_no_demand_point(self):
        facts = facts_of("surplus-purchase", stretch(), points=(Point("M", "meter"),))
        assert kind_of("surplus-purchase").lacks(facts) == []

    def test_only_a_connection_follows_reading_days(self):
        follows = kind_of("surplus-purchase").follows_reading_days
        assert (follows("connection"), follows("transfer")) == (True, False)
        assert not kind_of("backup-supply").follows_reading_days("transfer")

    @pytest.mark.parametrize(
        ("noon", "agreed", "shares"),
        [
            # By days, 1 : 2 : 4, so 14.29, 28.57 and 57.14; then 14.71, 29.43 and 58.86.
            ({}, 100, [14, 29, 57]),
            ({}, 103, [15, 29, 59]),
            # Each stretch measured the same.
            ({"notified": 1, "metered": 11}, 99, [33, 33, 33]),
        ],
    )
    def test_agreed_energy_is_shared_among_the_rates_and_adds_up(self, noon, agreed, shares):
        stretches = (
            stretch("2025-07-01", rate="10"),
            stretch("2025-07-02", "2025-07-03", rate="20"),
            stretch("2025-07-04", "2025-07-07", rate="30"),
        )
        rating = rate("surplus-purchase", *stretches, noon=noon, agreed_energy=AgreedEnergy(agreed, "計器故障"))
        assert billed(rating) == [(kwh, kwh * yen * 100) for kwh, yen in zip(shares, (10, 20, 30), strict=True)]
        assert [line.note for line in rating.lines if line.note] == ["計器故障"] * 3


class TestAncillary:
    JUNE = stretch("2025-06-01", "2025-06-30")

    def kw(self, kw, first="2025-06-01", last="2025-06-30", name=""):
        return Capacity(name, days(first, last), Decimal(kw))

    def test_deductions_beyond_the_capacity_give_no_credit(self):
        rating = rate("ancillary", self.JUNE, generators=(self.kw(100),), deductions=(self.kw(150, "2025-06-11"),))
        # 5,400 × 10 ÷ 30
        assert billed(rating) == [(100, 1_800_00)]

    def test_a_generator_replaced_by_its_equal_does_not_split_the_line(self):
        generators = (
            self.kw(50, last="2025-06-10"),
            self.kw(100, "2025-06-11", "2025-06-20"),
            self.kw(100, "2025-06-21"),
        )
        # 2,700 × 10 ÷ 30, and 5,400 × 20 ÷ 30
        assert billed(rate("ancillary", self.JUNE, generators=generators)) == [(50, 900_00), (100, 3_600_00)]

    def test_suspended_days_between_equal_amounts_are_not_billed(self):
        stretches = (stretch("2025-06-01", "2025-06-10"), stretch("2025-06-21", "2025-06-30"))
        assert billed(rate("ancillary", *stretches, generators=(self.kw(100),))) == [(100, 1_800_00)] * 2

    def test_the_monthly_amount_is_that_of_the_highest_capacity(self):
        facts = facts_of("ancillary", self.JUNE, generators=(self.kw(100), self.kw(50, "2025-06-30")))
        assert kind_of("ancillary").monthly_amount(facts) == 150 * 54

    def test_an_agreement_is_named_even_where_it_changes_no_amount(self):
        agreed = (self.kw(100, "2025-06-16", name="協議"),)
        (line,) = rate("ancillary", self.JUNE, generators=(self.kw(100),), agreed_capacities=agreed).lines
        assert (line.amount_sen, line.note) == (5_400_00, "協議")

    def test_an_agreed_capacity_replaces_only_its_days_and_both_are_kept(self):
        agreed = (self.kw(40, "2025-06-16", name="協議"),)
        rating = rate("ancillary", self.JUNE, generators=(self.kw(100),), agreed_capacities=agreed)
        assert [(line.amount_sen, line.note) for line in rating.lines] == [(2_700_00, ""), (1_080_00, "協議")]
        assert ["agreed" in line.label for line in rating.lines] == [False, True]
        assert total_sen(rating.lines_before_agreement) == 5_400_00

    @pytest.mark.parametrize(("last", "sen"), [("2025-06-25", 5_400_00), ("2025-06-24", 4_320_00)])
    def test_a_period_more_than_five_days_short_is_prorated(self, last, sen):
        # 5,400 × 24 ÷ 30
        assert billed(rate("ancillary", stretch("2025-06-01", last), generators=(self.kw(100),))) == [(100, sen)]


@pytest.mark.parametrize(("direction", "lines"), [("in", [(333, 7_117_20)]), ("out", [])])
def test_an_imbalance_is_billed_in_its_own_direction_to_the_sen(direction, lines):
    # 333 × 21.373 = 7,117.209
    noon = {"notified": 1000, "metered": 667, "shortage_price": "21.373", "surplus_price": 5}
    assert billed(rate("market-imbalance", stretch(), noon=noon, direction=direction)) == lines
