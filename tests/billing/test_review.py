"""What an approver sees behind a draft, and the second person behind her own changes."""

import re
from datetime import UTC, datetime

import pytest
import time_machine
from django.core.management import CommandError
from django.db import connection
from django.test.utils import CaptureQueriesContext

from backoffice.actor import Channel, acting
from backoffice.errors import Code, Refused
from backoffice.models import AuditEntry
from billing.closing.verification import verify
from billing.invoicing import jobs
from billing.invoicing.approval import approve
from billing.invoicing.changes import changes_behind
from billing.invoicing.reviews import review_changes
from billing.invoicing.swings import split_of
from billing.invoicing.withdrawal import withdraw_drafts
from billing.models import Charge, CompanyProfile, Document, Draft, Review
from contracts.metering.fixes import fix_half_hours
from contracts.metering.store import Address
from contracts.models import AgreedFigure, Contract, ContractChange, Generator
from tariffs.models import ScheduleVersion
from tests.factories import (
    approve_all,
    command,
    day,
    make_ancillary,
    make_backup_month,
    make_company,
    make_fuel_prices,
    make_user,
    pdf_text,
    run_month_end,
)

pytestmark = pytest.mark.django_db


@pytest.fixture(autouse=True)
def _office(db):
    with time_machine.travel(datetime(2025, 11, 3, tzinfo=UTC)):
        make_company()
        yield


def screen(user):
    return acting(user, Channel.ADMIN)


def bill(*months):
    run_month_end(*months)
    return approve_all("2025-10-02")


def set_rate(user, schedule="ancillary", **figures):
    with screen(user):
        version = ScheduleVersion.objects.filter(schedule__code=schedule).latest("starts_on")
        version.figures |= figures
        version.save()


def agree(user, contract, starts_on="2025-10"):
    with screen(user):
        AgreedFigure.objects.create(
            contract=contract, replaces="capacity", starts_on=day(starts_on), value=1, reason="協議済み"
        )


def fix(user, contract, month="2025-09", wh=800_000):
    address = Address("metered", day(month), contract.pk)
    return fix_half_hours(changes={address: {0: wh}}, reason="計器の読み誤り", by=user)


def behind(**which):
    draft = Draft.objects.get(**which)
    return changes_behind(Draft.objects.all()).get(draft.pk, [])


def ids():
    return list(Draft.objects.order_by("contract__code", "month").values_list("pk", flat=True))


def listed(client, query=""):
    page = client.get(f"/drafts/?{query}")
    return [(row.record.contract.code, row.get_cell_value("remarks")) for row in page.context["table"].page.object_list]


def issue_on_screen(client, address="/drafts/", **buttons):
    """Press a button, then confirm."""
    asked = client.post(address, {"ask": "", **(buttons or {"all": 10**9})})
    confirmed = re.search(r'name="confirmed" value="(.*?)"', asked.text)[1]
    if confirmed:
        client.post(address, {"confirmed": confirmed, "approve": ""})
    return asked.text


class TestWhatChanged:
    def test_a_mistyped_rate_is_compared_with_what_was_issued_and_flagged(self, as_user, clerk, manager):
        make_ancillary()
        bill("2025-09")
        set_rate(clerk, rate_high="5.40")
        run_month_end("2025-09", "2025-10")
        client = as_user(manager)
        assert listed(client, "flagged=on") == [("A1", "Large swing -90% / Rate changed")] * 2
        assert "→ 5.40 (tanto)" in client.get("/drafts/").text
        assert client.get("/drafts/?export=csv").getvalue().decode().count("Rate changed") == 2
        for draft in Draft.objects.all():
            assert split_of(draft)[1:] == (0, -48_600, 0, 0)
            assert all(
                part in client.get(draft.get_absolute_url()).text for part in ("<b>5.40</b>", "tanto", "-48,600")
            )

    def test_a_draft_is_never_compared_with_another_draft(self, as_user, clerk):
        make_backup_month(month="2025-09")
        make_backup_month(month="2025-10", shortfall=140)
        run_month_end("2025-09", "2025-10")
        assert listed(as_user(clerk), "swings=on") == [] and split_of(Draft.objects.latest("month")) is None

    def test_the_difference_is_split_into_quantity_rate_and_fuel(self, clerk):
        make_backup_month(month="2025-09")
        bill("2025-09")
        make_backup_month(month="2025-09", shortfall=150)
        make_fuel_prices("2025-09", crude=60000, lng=70000)
        run_month_end("2025-09")
        draft = Draft.objects.get()
        split, fuel_unit = split_of(draft), draft.lines[-1].rate
        # 50 kWh more at 9.82 − 0.70 yen, then all 150 kWh at the new fuel unit.
        assert (split.quantity, split.rate, split.fuel) == (456, 0, round(150 * (fuel_unit * 100 + 70) / 100))
        assert split.fuel > 0 and sum(split[1:]) == draft.total
        assert [change.kind for change in behind()] == ["Readings", "Readings", "Fuel price"]

    def test_only_what_the_draft_depends_on_is_listed(self, clerk):
        contract, other = make_ancillary(), make_backup_month(month="2025-09")
        bill("2025-09")
        set_rate(clerk, "backup-supply", band_percent="4")
        fix(clerk, other)
        agree(clerk, contract, "2025-12")
        run_month_end("2025-10")
        assert behind(contract=contract) == []

    def test_a_change_entered_ahead_is_listed_when_its_days_are_billed_and_then_no_more(self, clerk):
        contract = make_ancillary()
        bill("2025-07")
        with screen(clerk):
            ContractChange.objects.create(contract=contract, starts_on=day("2025-09"), voltage="extra-high")
        seen = []
        for month in ("2025-08", "2025-09", "2025-10"):
            run_month_end(month)
            seen.append([change.author for change in behind()])
            approve_all()
        assert seen == [[], ["tanto"], []]

    @pytest.mark.parametrize(("model", "field"), [(Contract, "terminated_on"), (Generator, "disconnected_on")])
    def test_so_is_an_end_that_was_set_ahead(self, clerk, model, field):
        make_ancillary()
        bill("2025-08")
        with screen(clerk):
            setattr(record := model.objects.get(), field, day("2025-10-15"))
            record.save()
        bill("2025-09")
        run_month_end("2025-10")
        assert [change.differences()[0][1:] for change in behind()] == [("—", "2025-10-15")]

    def test_a_deleted_record_is_listed(self, clerk):
        agree(clerk, make_ancillary(), "2025-09")
        bill("2025-09")
        with screen(clerk):
            AgreedFigure.objects.get().delete()
        run_month_end("2025-09")
        assert "Agreed figure 1 → —" in str(*behind())

    def test_a_correction_says_why_on_its_page_and_for_ever_in_its_pdf(self, as_user, clerk):
        contract = make_backup_month(month="2025-09")
        (invoice,) = bill("2025-09")
        fix(clerk, contract)
        run_month_end("2025-09")
        draft, client, reason = Draft.objects.get(), as_user(clerk), "30分値の訂正（計器の読み誤り）"
        assert "Half-hours fixed" in listed(client, "flagged=on")[0][1]
        assert behind()[0].differences()[0][1:] == ("900", "800")
        assert reason in client.get(draft.get_absolute_url()).text and reason in pdf_text(draft)
        (correction,) = approve_all()
        fix(clerk, contract, wh=700_000)
        assert Document.objects.get(pk=correction.pk).reason == reason and reason in pdf_text(correction)
        assert "事由" not in pdf_text(invoice) and verify() == []

    @pytest.mark.parametrize(
        ("today", "remark"),
        [
            ("2025-09-15", "Period not ended"),
            ("2025-10-23", ""),
            ("2025-10-24", "Due date near"),
            ("2025-10-31", "Due date near"),
            ("2025-11-01", "Due date passed"),
        ],
    )
    def test_dates_are_flagged(self, as_user, clerk, today, remark):
        make_ancillary()
        run_month_end("2025-09")
        with time_machine.travel(datetime.fromisoformat(f"{today}T03:00Z")):
            assert listed(as_user(clerk), "flagged=on") == [("A1", remark)] * bool(remark)

    def test_more_drafts_take_no_more_queries(self, as_user, manager):
        def queries(codes):
            for code in codes:
                agree(manager, make_ancillary(f"A{code}"))
                fix(manager, make_backup_month(f"B{code}", "2025-10"), "2025-10")
            set_rate(manager, rate_high=f"5{len(codes)}")
            run_month_end("2025-10")
            with CaptureQueriesContext(connection) as made:
                for address in ("/drafts/", "/drafts/?flagged=on", "/drafts/changes/"):
                    assert client.get(address).status_code == 200
                client.post("/drafts/", {"ask": "", "all": 10**9})
            return len(made)

        client = as_user(manager)
        client.get("/")
        assert queries("1") >= queries("23456")


class TestSecondPerson:
    @pytest.fixture(autouse=True)
    def _her_change(self, _office, manager):
        self.contract = make_ancillary()
        make_ancillary("A2")
        agree(manager, self.contract)

    def test_her_own_change_waits_for_a_review_and_other_drafts_go_on(self, as_user, clerk, manager):
        run_month_end("2025-10", by=clerk)
        assert "1 of these depend on changes that you made" in as_user(manager).get("/drafts/").text
        assert "Another user must review" in issue_on_screen(as_user(manager))
        as_user(manager).post(Draft.objects.get().get_absolute_url(), {"approve": ""})
        assert [document.contract.code for document in Document.objects.all()] == ["A2"]

        page = as_user(clerk).get("/drafts/changes/")
        assert "協議済み" in page.text and page.context["authors"] == ["kacho"]
        as_user(clerk).post("/drafts/changes/", {"review": page.context["seen"]})
        issue_on_screen(as_user(manager))
        assert not Draft.objects.exists() and verify() == []
        assert AuditEntry.objects.get(action="draft.reviewed", after__contains="協議済み").username == "tanto"

    def test_a_background_run_from_the_screen_holds_it_too(self, as_user, manager, committing, monkeypatch):
        monkeypatch.setattr("billing.views.drafts.MOST_AT_ONCE", 1)
        run_month_end("2025-10")
        with committing():
            as_user(manager).post("/drafts/", {"all": 10**9})
        assert Draft.objects.get().contract == self.contract

    def test_another_manager_needs_no_review(self, as_user):
        run_month_end("2025-10")
        issue_on_screen(as_user(make_user("bucho", "manager")))
        assert Document.objects.count() == 2

    def test_nobody_reviews_her_own_change_and_the_system_reviews_none(self, manager):
        run_month_end("2025-10")
        assert "kacho" not in {change.author for change in review_changes(draft_ids=ids(), by=manager)}
        with pytest.raises(CommandError, match="Name the reviewer"):
            command("review", "2025-10")
        assert list(approve(draft_ids=ids(), by=manager, on=day("2025-11"), reviewed_only=True).codes.values()) == [
            Code.SECOND_PERSON
        ]

    def test_a_review_covers_only_what_was_seen(self, as_user, clerk, manager):
        run_month_end("2025-10")
        address = Draft.objects.get(contract=self.contract).get_absolute_url()
        seen = as_user(clerk).get(address).context["seen"]
        set_rate(manager, rate_high="5.40")
        assert "Look again" in as_user(clerk).post(address, {"review": seen}, follow=True).text
        assert not Review.objects.exists()

    def test_her_fix_and_a_change_after_the_review_need_one_too(self, clerk, manager):
        contract = make_backup_month(month="2025-10")
        run_month_end("2025-10")
        review_changes(draft_ids=ids(), by=clerk)
        fix(manager, contract, "2025-10")
        run_month_end("2025-10")
        approve(draft_ids=ids(), by=manager, on=day("2025-11"), reviewed_only=True)
        assert Draft.objects.get().contract == contract

    def test_the_command_issues_as_released_and_names_and_records_the_change(self):
        run_month_end("2025-10")
        printed = command("approve", "2025-10", "--by", "kacho")
        assert "2 document(s) issued" in printed and "kacho: Agreed figure A1" in printed
        assert "協議済み" in AuditEntry.objects.get(action="document.unreviewed").after and verify() == []

    def test_reviewed_only_passes_over_it_until_the_review_command(self, clerk):
        run_month_end("2025-10")
        printed = command("approve", "2025-10", "--by", "kacho", "--reviewed-only")
        assert "1 document(s) issued" in printed and "passed over" in printed
        assert "(協議済み) [Reviewed by tanto]" in command("review", "2025-10", "--by", "tanto")
        assert "0 change(s)" in command("review", "2025-10", "--by", "tanto")
        assert command("approve", "2025-10", "--by", "kacho", "--reviewed-only") == "1 document(s) issued.\n"

    def test_the_only_manager_who_ran_month_end_has_a_way_on(self, as_user, clerk, manager, committing):
        run_month_end("2025-10", by=manager)
        assert "ask a clerk" in as_user(manager).get("/drafts/").text
        assert "/drafts/take-over/" in as_user(clerk).get("/drafts/").text
        with committing():
            as_user(clerk).post("/drafts/take-over/", as_user(clerk).get("/drafts/take-over/").context["form"].initial)
        issue_on_screen(as_user(manager))
        # Taking over is not a review.
        assert Document.objects.get().prepared_by == clerk and Draft.objects.get().contract == self.contract


class TestBeforeIssuing:
    @pytest.fixture(autouse=True)
    def _drafts(self, _office):
        make_ancillary()
        make_ancillary("A2", kw=2000)
        run_month_end("2025-10")

    def test_it_confirms_the_count_and_the_total(self, as_user, manager):
        client = as_user(manager)
        for address, button, count, total in (
            ("/drafts/", {"all": 10**9}, 2, "162,000"),
            (f"/drafts/{ids()[0]}/", {"approve": ""}, 1, "54,000"),
        ):
            assert 'name="ask"' in client.get(address).text
            page = client.post(address, {"ask": "", **button})
            assert len(page.context["ready"]) == count and f"to receive ¥{total}" in page.text
        assert not Document.objects.exists()

    def test_ticking_one_never_issues_all(self, as_user, manager):
        issue_on_screen(as_user(manager), all=10**9, tick=ids()[1])
        assert Document.objects.get().total == 108_000

    def test_the_screen_asks_for_the_profile_first(self, as_user, manager):
        CompanyProfile.objects.update(account_number="")
        assert "/admin/billing/companyprofile/" in issue_on_screen(as_user(manager))
        assert not Document.objects.exists()

    def test_a_period_that_has_not_begun_is_passed_over_and_can_be_withdrawn(self, as_user, clerk, manager):
        run_month_end("2052-04")
        printed = command("approve", "2052-04", "--by", "kacho")
        assert "0 document(s) issued" in printed and "has not begun" in printed
        client, address = as_user(clerk), "/drafts/withdraw/?month=2052-04"
        page = client.get(address)
        assert "¥162,000" in page.text
        client.post(address, page.context["form"].initial | {"reason": "月の誤り"})
        assert {*Draft.objects.values_list("month", flat=True), *Charge.objects.values_list("month", flat=True)} == {
            day("2025-10")
        }
        assert AuditEntry.objects.filter(action="draft.discarded", after__contains="月の誤り").count() == 2

    def test_a_withdrawn_correction_leaves_its_invoice_marked_and_comes_back(self, clerk):
        approve_all()
        set_rate(clerk, rate_high="60")
        run_month_end("2025-10")
        with pytest.raises(Refused, match="Give a reason"):
            withdraw_drafts(draft_ids=ids(), reason=" ", by=clerk)
        assert withdraw_drafts(draft_ids=ids(), reason="確認中", by=clerk) == 2
        assert set(Charge.objects.values_list("status", "freshness")) == {("issued", "stale")} and verify() == []
        assert sorted(Charge.objects.values_list("total", flat=True)) == [54_000, 108_000]
        assert [document.total for document in bill("2025-10")] == [6000, 12_000]

    def test_ctrl_c_says_how_far_it_got(self, manager, monkeypatch):
        def interrupted(**arguments):
            if Document.objects.exists():
                raise KeyboardInterrupt
            return approve(**arguments)

        monkeypatch.setattr(jobs, "BATCH", 1)
        monkeypatch.setattr(jobs, "approve", interrupted)
        with pytest.raises(CommandError, match="Stopped after issuing 1 of 2"):
            command("approve", "2025-10", "--by", "kacho")
        assert (Document.objects.count(), Draft.objects.count()) == (1, 1)


def test_the_drafts_list_tells_a_clerk_whose_changes_wait_for_review(as_user, clerk, manager):
    agree(manager, make_ancillary())
    run_month_end("2025-10")
    client, notice = as_user(clerk), f"cannot issue the drafts that depend on them: {manager.username}"
    assert notice in client.get("/drafts/").text
    review_changes(draft_ids=ids(), by=clerk)
    assert notice not in client.get("/drafts/").text


@pytest.mark.parametrize(("retyped", "is_a_reason"), [("54", False), ("55", True)])
def test_a_rate_that_was_put_back_is_not_printed_as_a_reason(clerk, retyped, is_a_reason):
    # Later than the test database was made, or the shipped rates would be a change too.
    with time_machine.travel(datetime(2090, 1, 1, tzinfo=UTC)):
        contract = make_ancillary()
        bill("2025-09")
        set_rate(clerk, rate_high="5.4")
        set_rate(clerk, rate_high=retyped)
        agree(clerk, contract, "2025-09")
        run_month_end("2025-09")
        (correction,) = approve_all()
    assert correction.reason == "料金単価等の訂正、" * is_a_reason + "協議値の変更（協議済み）"
