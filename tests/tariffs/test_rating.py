"""Each kind's rules, on the shipped rates. Every expected figure is worked by hand beside it."""

from datetime import datetime
from decimal import Decimal
from itertools import pairwise

import pytest

from billing.charging.problems import problems_of
from billing.models import Charge, Draft
from contracts.models import (
    AgreedFigure,
    ContractChange,
    Deduction,
    DispatchOrder,
    Exemption,
    Path,
    Point,
    ReadingDay,
    Suspension,
)
from tariffs.models import ScheduleVersion
from tariffs.periods import DAY, add_months
from tests.factories import (
    approve_all,
    day,
    make_ancillary,
    make_contract,
    make_fuel_prices,
    run_month_end,
    store_series,
)

pytestmark = pytest.mark.django_db


def charge_of(contract, month, schedule=None):
    run_month_end(month)
    return Charge.objects.get(contract=contract, month=day(month), **({"schedule__code": schedule} if schedule else {}))


def quantities(charge):
    return {line.label: line.quantity for line in charge.lines}


def moment(text):
    return datetime.fromisoformat(f"{text}+09:00")


class TestBackupSupply:
    def month(self, month, metered, **fields):
        contract = make_contract(contract_kw=12_300, **fields)
        make_fuel_prices(month)
        store_series(contract, "notified", month, 1000)
        store_series(contract, "metered", month, 1000, metered)
        return contract

    def test_the_band_and_the_time_bands(self):
        # The band is 185 kWh. 5 July is a Saturday, the 6th a Sunday and the 21st a holiday.
        short = dict.fromkeys([(5, 16), (5, 17), (5, 44), (5, 45), (6, 20), (21, 20)], 700)
        charge = charge_of(self.month("2025-07", short), "2025-07")
        # 1,110 × 9.82 + 230 × 40.30 + 460 × 25.62 − 1,800 × 0.70 = 30,694.40
        assert [line.amount_sen for line in charge.lines] == [10_900_20, 9_269_00, 11_785_20, -1_260_00]
        assert (charge.total, charge.tax, charge.obligation_on, charge.due_on) == (
            30_694,
            2_790,
            day("2025-08-01"),
            day("2025-09-01"),
        )

    def test_other_seasons_and_no_credit_for_a_surplus(self):
        # 185 × 9.82 + 15 × 29.09 − 200 × 0.70 = 2,113.05
        assert charge_of(self.month("2025-10", {(1, 20): 800, (1, 21): 5000}), "2025-10").total == 2_113

    def test_points_and_agreed_energy_are_summed_before_rounding(self):
        contract = make_contract()
        make_fuel_prices("2025-07")
        for code in "AB":
            Point.objects.create(contract=contract, code=code)
            store_series(contract, "notified", "2025-07", 0, {(1, 1): "50.25"}, point=code)
            store_series(contract, "metered", "2025-07", 0, {(1, 1): "10.2"}, point=code)
        store_series(contract, "agreed", "2025-07", None, {(1, 1): "0.1"})
        # 100.5 → 101, and 20.5 → 21.
        assert quantities(charge_of(contract, "2025-07"))["Within the band"] == 80

    def test_each_day_has_its_own_terms_and_version(self):
        contract = self.month("2025-07", {(9, 1): 700, (10, 1): 700, (20, 1): 990})
        ContractChange.objects.create(contract=contract, starts_on=day("2025-07-10"), contract_kw=20_000)
        last = ScheduleVersion.objects.filter(schedule__code="backup-supply").last()
        ScheduleVersion.objects.create(
            schedule=last.schedule,
            starts_on=day("2025-07-20"),
            tax_mode="included",
            figures=last.figures | {"rate_within": "20"},
        )
        # (185 + 300) × 9.82 + 10 × 20 + 115 × 25.62 − 610 × 0.70 = 7,482.00
        assert charge_of(contract, "2025-07").total == 7_482

    def test_suspended_days_need_no_readings(self):
        contract = self.month("2025-07", {(2, 5): None, (3, 1): 900, (1, 48): 900})
        Suspension.objects.create(contract=contract, stopped_on=day("2025-07-02"), resumed_on=day("2025-07-03"))
        assert charge_of(contract, "2025-07").total == 1_824

    def test_hundreds_of_billions_stay_exact(self):
        contract = make_contract(contract_kw=0)
        make_fuel_prices("2025-10")
        store_series(contract, "notified", "2025-10", 0, {(5, slot): 999_999_999 for slot in range(1, 49)})
        store_series(contract, "metered", "2025-10", 0)
        assert charge_of(contract, "2025-10").total == 48 * 999_999_999 * (2562 - 70) // 100


class TestChangeLevy:
    def month(self, *, available, plan_d1=800, delivered=1005):
        path = Path.objects.create(code="K", name="見本")
        contract = make_contract("L1", "change-levy", path=path)
        for when in ("d7", "d1"):
            store_series(path, f"capacity_{when}", "2025-07", 1000)
            store_series(path, f"available_{when}", "2025-07", available)
        for series, first in (("plan_d7", 1005), ("plan_d1", plan_d1), ("notified_d1", 1005), ("delivered", delivered)):
            store_series(contract, series, "2025-07", 0, {(1, 1): first})
        return contract

    def test_the_reduction_beyond_a_tenth_is_levied_without_tax(self):
        # 1,005 − 800 − 100.5 = 104.5, and 1,005 − 5 − 100.5 = 899.5.
        charge = charge_of(self.month(available="49.999", delivered=5), "2025-07")
        assert quantities(charge) == {"Plan change levy": 105, "Notice change levy": 900}
        assert (charge.total, charge.tax) == (10, 0)

    def test_exactly_five_percent_is_not_congested_and_zero_is_not_invoiced(self):
        charge = charge_of(self.month(available=50), "2025-07")
        assert (charge.total, charge.status, Draft.objects.count()) == (0, "nil", 0)

    def test_an_exempt_quantity_is_shown_and_not_billed(self):
        contract = self.month(available=0, delivered=5)
        Exemption.objects.create(
            contract=contract,
            reason="unavoidable",
            levy="notice",
            starts_at=moment("2025-07-01 00:00"),
            ends_at=moment("2025-07-01 00:30"),
        )
        charge = charge_of(contract, "2025-07")
        assert (charge.total, quantities(charge)["Notice changes, exempt"]) == (1, 900)

    def test_a_gap_blocks_even_an_uncongested_half_hour(self):
        assert charge_of(self.month(available=900, plan_d1=None), "2025-07").status == "blocked"


class TestSurplusPurchase:
    """The rate is 10.99 − 4.22 = 6.77 yen, and the band 150 kWh."""

    def transfer(self):
        contract = make_contract("P1", "surplus-purchase")
        make_fuel_prices("2025-07")
        store_series(contract, "notified", "2025-07", 1000, {(1, 3): "0.499"})
        store_series(contract, "metered", "2025-07", 1000, {(1, 1): 1100, (1, 2): 1400, (1, 3): 70})
        return contract

    def test_a_transfer_is_bought_up_to_the_band_and_only_when_notified(self):
        charge = charge_of(self.transfer(), "2025-07")
        assert (charge.direction, charge.total, quantities(charge)["Surplus taken free"]) == ("out", 1_692, 320)

    def test_agreed_energy_replaces_the_measured_and_both_are_kept(self):
        contract = self.transfer()
        AgreedFigure.objects.create(
            contract=contract, replaces="bought-energy", starts_on=day("2025-07"), value=1000, reason="計器故障"
        )
        charge = charge_of(contract, "2025-07")
        assert (charge.total, charge.total_before_agreement) == (6_770, 1_692)

    def test_a_connection_allows_for_losses_and_dispatch_orders(self):
        contract = make_contract("P2", "surplus-purchase", type="connection", loss_rate=4, band_kwh=77)
        make_fuel_prices("2025-07")
        for code, kind, series, usual in (
            ("M", "meter", "metered", 600),
            ("I", "interconnection", "notified", 400),
            ("D", "demand", "demand", 960),
        ):
            Point.objects.create(contract=contract, code=code, kind=kind)
            store_series(
                contract,
                series,
                "2025-07",
                usual,
                dict.fromkeys([(1, 1), (1, 2)], 480) if code == "D" else {},
                point=code,
            )
        DispatchOrder.objects.create(
            contract=contract, starts_at=moment("2025-07-01 00:30"), ends_at=moment("2025-07-01 01:00")
        )
        # 480 ÷ 0.96 = 500 is needed, so 500 is surplus: 77 is bought, then all of it.
        assert quantities(charge_of(contract, "2025-07"))["Bought energy"] == 577


class TestAncillary:
    def read_on(self, contract, *days):
        for each in days:
            ReadingDay.objects.create(contract=contract, read_on=day(each))

    @pytest.mark.parametrize(
        ("terminated", "total"),
        [("2025-07-01", None), ("2025-07-02", 1_741), ("2025-07-16", 26_129), ("2025-07-31", 52_258)],
    )
    def test_termination_counts_days_exactly(self, terminated, total):
        # 54,000 × 1, 15 and 30 ÷ 31
        make_ancillary(terminated_on=day(terminated))
        run_month_end("2025-07")
        assert list(Charge.objects.values_list("total", "obligation_on")) == (
            [(total, day(terminated))] if total else []
        )

    def test_each_run_of_days_is_a_line(self):
        contract = make_ancillary(voltage="extra-high")
        Deduction.objects.create(
            contract=contract,
            ground="standby",
            kw=Decimal("300.5"),
            starts_on=day("2025-07-11"),
            ends_on=day("2025-07-21"),
        )
        # 37,800 × 10 ÷ 31, 700 × 37.80 × 10 ÷ 31, and 37,800 × 11 ÷ 31
        assert [line.amount_sen for line in charge_of(contract, "2025-07").lines] == [12_193_54, 8_535_48, 13_412_90]

    @pytest.mark.parametrize(("closing", "total"), [("2025-07-15", 54_000), ("2025-07-16", 64_800)])
    def test_a_period_more_than_five_days_from_its_month_is_prorated(self, closing, total):
        contract = make_ancillary(starts_on="2025-06-10")
        self.read_on(contract, "2025-06-10", closing, "2025-08-12")
        charge = charge_of(contract, "2025-07")
        assert (charge.total, charge.obligation_on) == (total, day(closing))

    def test_fourteen_months_have_no_gap_or_overlap(self):
        contract = make_ancillary(starts_on="2023-12-31")
        self.read_on(contract, *(add_months(day("2024-01"), later) - DAY for later in range(16)))
        run_month_end(*(add_months(day("2024-01"), later) for later in range(14)))
        periods = [charge.period for charge in Charge.objects.order_by("first_day")]
        assert (len(periods), periods[0].start, periods[-1].end) == (14, day("2023-12-31"), day("2025-02-28"))
        assert all(earlier.end == later.start for earlier, later in pairwise(periods))
        assert set(Charge.objects.values_list("total", flat=True)) == {54_000}

    def test_days_that_no_reading_days_enclose_block_the_charge(self):
        contract = make_ancillary()
        self.read_on(contract, "2025-06-10", "2025-07-10")
        assert "2025-07-10 to 2025-07-31" in problems_of(charge_of(contract, "2025-07"))[0].message()

    def test_no_generator_blocks_it(self):
        assert charge_of(make_contract("A9", "ancillary", voltage="high"), "2025-07").status == "blocked"


def test_imbalance_prices_each_half_hour_and_adds_tax_once():
    contract = make_contract("M1", "imbalance-shortage imbalance-surplus", area="kyushu")
    store_series(contract, "notified", "2025-07", 1000)
    store_series(contract, "metered", "2025-07", 1000, {(1, 1): 900, (1, 2): 667, (1, 3): 1250})
    store_series("kyushu", "shortage_price", "2025-07", 10, {(1, 2): "21.37"})
    store_series("kyushu", "surplus_price", "2025-07", "7.77")
    # 100 × 10 + 333 × 21.37 = 8,116.21, and 250 × 7.77 = 1,942.50
    shortage, surplus = (charge_of(contract, "2025-07", f"imbalance-{side}") for side in ("shortage", "surplus"))
    assert (shortage.total, shortage.tax, surplus.total, surplus.tax, surplus.direction) == (
        8_927,
        811,
        2_136,
        194,
        "out",
    )
    approve_all()
    store_series("kyushu", "surplus_price", "2025-07", 8)
    run_month_end("2025-07")
    assert list(Draft.objects.values_list("kind", "total")) == [("correction", 2_200 - 2_136)]
