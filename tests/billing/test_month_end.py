from contextlib import suppress
from datetime import UTC, datetime

import pytest
import time_machine
from django.core.management import CommandError
from django.db import DatabaseError, connection, transaction
from django.urls import reverse

from backoffice.errors import Refused
from backoffice.models import AuditEntry, Job
from backoffice.roles import Role, give_role, system_user
from billing.charging.staleness import changed_charges
from billing.closing.verification import verify
from billing.invoicing.approval import approve, resubmit, return_drafts
from billing.invoicing.cancellation import draft_cancellation, reinstate
from billing.invoicing.penalties import Claim, draft_penalty
from billing.models import BilledPeriod, Charge, Credit, Document, Draft, Posting, Voucher
from billing.printing.documents import pdf_of
from billing.tasks import tick
from contracts.models import AgreedDate, Contract, ContractChange, ReadingDay, SeriesRevision
from tariffs.models import FuelPrice, ScheduleVersion, TaxRate
from tariffs.periods import Period
from tests.factories import (
    account_balances,
    accrue,
    approve_all,
    command,
    day,
    exported,
    make_ancillary,
    make_backup_month,
    make_company,
    make_contract,
    make_file,
    make_fuel_prices,
    make_party,
    pay,
    pdf_text,
    run_month_end,
    standing,
    store_series,
)

pytestmark = pytest.mark.django_db


def issued():
    return list(Document.objects.order_by("number").values_list("number", "kind", "total"))


def test_it_is_safe_to_repeat():
    make_backup_month()
    command("month_end", "2025-07")
    draft = Draft.objects.get()
    command("month_end", "2025-07")
    assert Draft.objects.get() == draft
    approve_all()
    command("month_end", "2025-07")
    assert (issued(), Draft.objects.count()) == ([(1, "invoice", 912)], 0)


def test_a_blocked_charge_says_why_and_stops_no_other(as_user, clerk):
    make_backup_month("B1")
    store_series(make_backup_month("B2"), "metered", "2025-07", 1000, {(3, 47): None})
    with pytest.raises(
        CommandError, match=r"B2 backup-supply 2025-07-01: Metered .* lacks 1 half-hour.* 2025-07-03 23:00～23:30"
    ):
        command("month_end", "2025-07")
    assert [row["contract"] for row in exported("charges")] == ["B1"]
    coverage = as_user(clerk).get("/coverage/?month=2025-07")
    assert (coverage.context["complete"], coverage.context["lacking"]) == (1, 1)
    assert "/uploads/half-hours/?day=2025-07-03&amp;contract=B2" in coverage.text


def test_a_newly_blocked_charge_loses_its_draft_but_never_its_invoice():
    make_backup_month("B1")
    run_month_end("2025-07")
    approve_all()
    make_backup_month("B2")
    run_month_end("2025-07")
    FuelPrice.objects.get().delete()
    run_month_end("2025-07")
    assert (Draft.objects.count(), len(issued()), Charge.objects.filter(status="blocked").count()) == (0, 1, 2)


def test_the_last_and_first_half_hours_of_months_are_each_billed_once():
    contract = make_backup_month(month="2025-06", shortfall=0)
    make_backup_month(month="2025-07", shortfall=0)
    content = "日時,metered\n2025-07-01 00:00,990\n2025-07-01 00:30,900"
    command("load", "readings", make_file(content).path, "--contract", contract.code, "--times", "end")
    run_month_end("2025-06", "2025-07")
    assert [charge.lines[0].quantity for charge in Charge.objects.order_by("month")] == [10, 100]


def test_the_schedule_runs_a_month_once_around_midnight_utc(committing, monkeypatch):
    make_backup_month()
    monkeypatch.setenv("TZ", "America/Los_Angeles")
    for minute in ("08:59", "09:01"):
        with time_machine.travel(datetime.fromisoformat(f"2025-08-01 {minute}+09:00").astimezone(UTC)), committing():
            tick()
    assert (Job.objects.get().subject, Draft.objects.get().month) == ("2025-07", day("2025-07"))


def test_an_agreed_date_overrides_the_obligation_date():
    AgreedDate.objects.create(contract=make_backup_month(), month=day("2025-07"), agreed_on=day("2025-08-20"))
    run_month_end("2025-07")
    assert list(Draft.objects.values_list("obligation_on", "due_on")) == [(day("2025-08-20"), day("2025-09-19"))]


def test_drafts_show_the_change_and_flag_large_swings(as_user, clerk):
    for code, july in (("B1", 110), ("B2", 140)):
        make_backup_month(code, "2025-06")
        make_backup_month(code, "2025-07", july)
    run_month_end("2025-06")
    approve_all()
    run_month_end("2025-07")
    rows = as_user(clerk).get("/drafts/?swings=on").context["table"].page.object_list
    assert [(row.record.contract.code, row.record.month_before, row.record.change) for row in rows] == [
        ("B2", 912, 364)
    ]


class TestApproval:
    @pytest.fixture(autouse=True)
    def _drafts(self, clerk):
        for code in ("B1", "B2", "B3"):
            make_backup_month(code)
        run_month_end("2025-07", by=clerk)
        self.ids = list(Draft.objects.order_by("contract__code").values_list("pk", flat=True))

    def test_not_by_a_clerk_nor_by_the_preparer_even_a_superuser(self, clerk):
        clerk.is_superuser = True
        clerk.save()
        with pytest.raises(CommandError, match="may not"):
            command("approve", "2025-07", "--by", "tanto")
        give_role(clerk, Role.MANAGER)
        with pytest.raises(CommandError, match="another manager"):
            command("approve", "2025-07", "--by", "tanto")
        assert issued() == []

    def test_returns_rollbacks_and_cancellations_leave_no_missing_number(self, clerk, manager):
        return_drafts(draft_ids=self.ids[:1], reason="要確認", by=manager)
        with suppress(Refused), transaction.atomic():
            approve(draft_ids=self.ids, by=manager, on=day("2025-08-05"))
            raise Refused
        assert len(approve(draft_ids=self.ids, by=manager, on=day("2025-08-05")).refused) == 1
        draft_cancellation(original=Document.objects.get(number=1), reason="誤請求", by=clerk)
        resubmit(draft_id=self.ids[0], remark="確認済み", by=clerk)
        approve_all()
        assert issued() == [(1, "invoice", 912), (2, "invoice", 912), (3, "invoice", 912), (4, "correction", -912)]
        assert verify() == []

    def test_a_draft_whose_inputs_changed_cannot_be_approved(self, manager):
        make_backup_month("B2", shortfall=101)
        approval = approve(draft_ids=self.ids, by=manager, on=day("2025-08-05"))
        assert len(approval.issued) == 2 and "inputs have changed" in approval.refused[0]

    def test_approving_all_leaves_drafts_that_the_manager_has_not_seen(self, as_user, manager):
        make_company()
        newest = as_user(manager).get("/drafts/").context["newest"]
        make_backup_month("B4")
        run_month_end("2025-07")
        as_user(manager).post("/drafts/", {"all": newest})
        assert (len(issued()), Draft.objects.get().contract.code) == (3, "B4")

    def test_ticked_drafts_are_returned_with_a_reason(self, as_user, manager):
        assert "Say why" in as_user(manager).post("/drafts/", {"return": "", "tick": self.ids[:2]}, follow=True).text
        as_user(manager).post("/drafts/", {"return": "", "tick": self.ids[:2], "reason": "要確認"})
        assert Draft.objects.filter(status="returned", remark="要確認").count() == 2

    @pytest.mark.parametrize("model", [Document, Voucher, Posting, AuditEntry, SeriesRevision])
    def test_the_database_refuses_changes_to_what_is_issued(self, model):
        approve_all()
        table, key = model._meta.db_table, model._meta.pk.column
        for statement in (f"UPDATE {table} SET {key} = {key}", f"DELETE FROM {table}"):
            with pytest.raises(DatabaseError, match="append-only"), transaction.atomic():
                connection.cursor().execute(statement)


class TestCorrections:
    @pytest.fixture(autouse=True)
    def invoice(self, db):
        self.contract = make_backup_month()
        run_month_end("2025-07")
        return approve_all("2025-08-05")[0]

    def correct(self, shortfall, on):
        make_backup_month(shortfall=shortfall)
        run_month_end("2025-07")
        return approve_all(on)[0]

    @pytest.mark.parametrize(
        "change",
        [
            lambda: make_backup_month(shortfall=120),
            lambda: make_fuel_prices("2025-07", coal=20_000),
            lambda: ContractChange.objects.create(
                contract=Contract.objects.get(), starts_on=day("2025-07"), contract_kw=100
            ),
            lambda: TaxRate.objects.create(starts_on=day("2025-07"), percent=12),
        ],
        ids=["readings", "fuel", "terms", "tax"],
    )
    def test_a_revision_marks_the_invoice_and_recalculating_drafts_a_correction(
        self, as_user, clerk, committing, invoice, change
    ):
        with committing():
            change()
        assert as_user(clerk).get("/").context["changed"] == {"all": 1, "issued": 1}
        with committing():
            as_user(clerk).post("/month-end/", {"changed": ""})
        assert (Draft.objects.get().original, Draft.objects.get().total_before, changed_charges().count()) == (
            invoice,
            912,
            0,
        )
        approve_all()
        assert verify() == []

    def test_a_change_to_other_days_marks_nothing(self, committing):
        with committing():
            ContractChange.objects.create(contract=self.contract, starts_on=day("2025-08"), contract_kw=100)
        assert not changed_charges().exists()

    def test_editing_a_version_never_changes_an_issued_invoice(self, as_user, clerk, invoice):
        make_company()
        before = pdf_of(invoice)
        version = ScheduleVersion.objects.filter(schedule=invoice.schedule).last()
        version.figures["rate_within"] = "99"
        version.save()
        invoice.party.name = "改名"
        invoice.party.save()
        assert pdf_of(Document.objects.get()) == before
        assert "100 kWh × 9.82" in as_user(clerk).get(invoice.get_absolute_url()).text
        assert verify() == []

    def test_an_increase_arises_on_approval_and_a_decrease_takes_it_off_first(self, invoice):
        increase = self.correct(150, "2025-10-01")
        assert (increase.total, increase.tax, increase.obligation_on, increase.due_on) == (
            456,
            124 - 82,
            day("2025-10-01"),
            day("2025-10-31"),
        )
        self.correct(125, "2025-10-02")
        assert (standing(invoice).total, standing(increase).total) == (912, 228)
        self.correct(50, "2025-10-03")
        assert (standing(invoice).total, standing(invoice).tax, standing(increase).total) == (456, 41, 0)
        assert account_balances() == {"receivable": 456, "sales": -415, "tax_collected": -41}

    def test_a_cancelled_invoice_stays_cancelled_until_it_is_reinstated(self, clerk, invoice):
        pay(invoice.party, "2025-08-10", 912)
        draft_cancellation(original=invoice, reason="誤請求", by=clerk)
        approve_all()
        run_month_end("2025-07")
        assert (Draft.objects.count(), Credit.objects.get().amount) == (0, 912)
        assert reinstate(original=invoice, by=clerk).total == 912

    def test_moved_reading_days_bill_no_day_twice(self):
        contract = make_ancillary(starts_on="2025-05-10")
        days = [
            ReadingDay.objects.create(contract=contract, read_on=day(f"2025-{month:02}-10")) for month in (5, 6, 7, 8)
        ]
        run_month_end("2025-06", "2025-07")
        approve_all()
        days[1].read_on = day("2025-06-20")
        days[1].save()
        run_month_end("2025-06")
        # 54,000 × 41 ÷ 31 and 54,000 × 20 ÷ 30
        assert [document.total for document in approve_all()] == [71_419 - 54_000, 36_000 - 54_000]
        first, second = BilledPeriod.objects.filter(contract=contract).order_by("first_day")
        assert first.period.end == second.period.start == day("2025-06-20")


class TestPenalties:
    @pytest.fixture(autouse=True)
    def _invoice(self, db):
        self.contract = make_backup_month()
        run_month_end("2025-07")
        approve_all("2025-08-05")

    def draft(self, first="2025-07-01", *, is_established=True, **evidence):
        evidence = evidence or {"true_quantities": make_file("date,slot,metered\n2025-07-01,1,850")}
        claim = Claim(self.contract, Period(day(first), day("2025-08")), is_established, "計器の改変", **evidence)
        return draft_penalty(claim=claim, by=system_user())

    def test_three_times_the_evaded_amount_untaxed_and_without_interest(self):
        self.draft()
        (penalty,) = approve_all("2025-09-01")
        assert (penalty.details["evaded"], penalty.total, penalty.tax, penalty.due_on) == (
            456,
            1_368,
            0,
            day("2025-10-01"),
        )
        accrue("2026-09-01")
        assert standing(penalty).accrued == 0

    @pytest.mark.parametrize("evidence", [{}, {"assessed": 456}], ids=["measured", "assessed"])
    def test_the_evaded_amount_is_not_billed_again_by_a_correction(self, evidence):
        self.draft(**evidence)
        approve_all()
        make_backup_month(shortfall=150)
        run_month_end("2025-07")
        assert not Draft.objects.exists()
        store_series(self.contract, "metered", "2025-07", 1000, {(1, 1): 850, (1, 2): 900})
        run_month_end("2025-07")
        assert [document.total for document in approve_all()] == [912]
        assert verify() == []

    def test_a_correction_and_a_penalty_for_one_sum_cannot_both_be_issued(self, manager):
        self.draft()
        make_backup_month(shortfall=150)
        run_month_end("2025-07")
        approval = approve(draft_ids=list(Draft.objects.values_list("pk", flat=True)), by=manager, on=day("2025-09"))
        assert [document.kind for document in approval.issued] == ["penalty"]

    def test_a_month_falsified_to_nothing_has_its_penalty_and_no_invoice_later(self):
        make_backup_month(month="2025-08", shortfall=0)
        run_month_end("2025-08")
        true = make_file("date,slot,metered\n2025-08-01,1,900")
        claim = Claim(self.contract, Period.of_month(day("2025-08")), True, "計器の改変", true)
        assert draft_penalty(claim=claim, by=system_user()).total == 3 * 912
        make_company()
        assert "請求なし（2025-08）" in pdf_text(approve_all()[0])
        make_backup_month(month="2025-08", shortfall=100)
        run_month_end("2025-08")
        assert not Draft.objects.exists() and verify() == []

    def test_it_does_not_swallow_a_change_of_fuel_prices(self):
        self.draft()
        approve_all()
        make_fuel_prices("2025-07", coal=28280)
        run_month_end("2025-07")
        # 100 kWh × (9.82 + 1.54)
        assert Draft.objects.get().total == 1_136 - 912

    def test_a_correction_that_came_first_is_taken_back(self):
        make_backup_month(shortfall=150)
        run_month_end("2025-07")
        assert [document.total for document in approve_all()] == [456]
        assert self.draft().total == 1_368
        approve_all()
        assert changed_charges().exists()
        run_month_end("2025-07")
        assert [document.total for document in approve_all()] == [-456]

    def test_an_assessed_amount_is_covered_once_whichever_month_it_lies_in(self):
        make_backup_month(month="2025-08")
        run_month_end("2025-08")
        approve_all()
        days = Period(day("2025-07"), day("2025-09"))
        draft_penalty(claim=Claim(self.contract, days, True, "認定", assessed=456), by=system_user())
        approve_all()
        make_backup_month(month="2025-08", shortfall=150)
        run_month_end("2025-07", "2025-08")
        assert not Draft.objects.exists()
        make_backup_month(shortfall=150)
        run_month_end("2025-07")
        assert [charge.month for charge in changed_charges()] == [day("2025-08")]
        run_month_end("2025-08")
        assert Draft.objects.get().total == 456

    def test_a_period_that_is_not_established_is_at_most_six_months(self):
        with pytest.raises(Refused, match="at most 6 months"):
            self.draft("2025-01-31", is_established=False)
        assert self.draft("2025-02-01", is_established=False).total == 1_368

    def test_from_the_screen_and_only_once(self, as_user, clerk):
        data = {
            "contract": "B1",
            "first_day": "2025-07-01",
            "last_day": "2025-07-31",
            "assessed": "1,000",
            "reason": "認定",
        }
        assert "3,000" in as_user(clerk).post(reverse("penalty-new"), data, follow=True).text
        assert "Another penalty" in as_user(clerk).post(reverse("penalty-new"), data).text


def test_what_if_compares_and_touches_nothing(as_user, clerk, committing):
    make_backup_month()
    url = "/rates/what-if/?schedule=backup-supply"
    data = {field.name: field.value() or "" for field in as_user(clerk).get(url).context["form"]}
    with committing():
        as_user(clerk).post(url, data | {"first": "2025-07", "last": "2025-07", "figure_rate_within": "12"})
    assert as_user(clerk).get(f"/rates/what-if/{Job.objects.get().pk}/").context["sums"] == {
        "before": 912,
        "after": 1_130,
        "difference": 218,
    }
    # An average of 26,500 is the base price, so the fuel unit is zero.
    assert "B1,912,982,70" in command("what_if", "backup-supply", "2025-07", "--fuel", "312500", "0", "0")
    assert (Charge.objects.count(), ScheduleVersion.objects.filter(figures__rate_within="12").count()) == (0, 0)


def test_a_fuel_price_flags_only_the_month_that_it_prices(db):
    for month in ("2025-06", "2025-07", "2025-08"):
        make_backup_month(month=month)
        run_month_end(month)
    make_fuel_prices("2025-07", crude=50000)
    make_fuel_prices("2025-09")
    assert [charge.month for charge in changed_charges()] == [day("2025-07")]


def test_days_that_are_invoiced_again_arise_on_approval(db):
    contract = make_ancillary()
    for terminated_on, approved_on in ((None, "2025-08-05"), (day("2025-07"), "2025-08-06"), (None, "2025-12-01")):
        contract.terminated_on = terminated_on
        contract.save()
        run_month_end("2025-07")
        (document,) = approve_all(approved_on)
    assert (document.total, document.obligation_on, document.due_on) == (54_000, day("2025-12-01"), day("2026-01-05"))


def test_drafts_that_share_days_wait_for_a_cancellation(clerk):
    contract = make_ancillary()
    run_month_end("2025-07")
    draft_cancellation(original=approve_all()[0], reason="契約者の誤り", by=clerk)
    contract.party = make_party("Y")
    contract.save()
    run_month_end("2025-07")
    assert [document.total for document in approve_all()] == [-54_000]
    assert changed_charges().exists()
    run_month_end("2025-07")
    assert [(document.party.code, document.total) for document in approve_all() if document.total] == [("Y", 54_000)]


def test_agreed_energy_dated_before_the_contracts_start_counts_for_its_month(db):
    contract = make_contract("P1", "surplus-purchase", starts_on="2025-07-10")
    make_fuel_prices("2025-07")
    store_series(contract, "notified", "2025-07", 1000)
    store_series(contract, "metered", "2025-07", 1010)
    contract.agreed_figures.create(replaces="bought-energy", starts_on=day("2025-07"), value=100, reason="協議")
    run_month_end("2025-07")
    # 100 kWh × (10.99 − 4.22)
    assert Draft.objects.get().total == 677


def test_the_invoices_page_says_when_an_agreed_date_came_after_it(as_user, clerk):
    contract = make_backup_month()
    run_month_end("2025-07")
    (invoice,) = approve_all()
    contract.agreed_dates.create(month=day("2025-07"), agreed_on=day("2025-09-10"))
    run_month_end("2025-07")
    approve_all("2025-09-11")
    assert "moved its due date to 2025-10-10" in as_user(clerk).get(invoice.get_absolute_url()).text
