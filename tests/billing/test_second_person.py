"""Who may decide on a draft or a request, and what is checked again when they do."""

import pytest

from backoffice.errors import Refused
from billing.invoicing.approval import approve, discard, resubmit, return_drafts
from billing.invoicing.cancellation import draft_cancellation
from billing.invoicing.penalties import Claim, draft_penalty
from billing.models import Document, Draft
from billing.settlement.requests import approve_request, make_request, reject_request
from contracts.models import ReadingDay
from tariffs.periods import Period
from tests.factories import (
    account_balances,
    allow_request,
    approve_all,
    day,
    issue_invoice,
    make_ancillary,
    make_backup_month,
    make_user,
    pay,
    run_month_end,
    standing,
)

pytestmark = pytest.mark.django_db

TODAY = day("2025-08-05")


@pytest.fixture
def other_manager():
    return make_user("bucho", "manager")


def drafted(by):
    make_ancillary()
    run_month_end("2025-07", by=by)
    return Draft.objects.get()


def returned(prepared_by, returned_by):
    draft = drafted(prepared_by)
    return_drafts(draft_ids=[draft.pk], reason="要確認", by=returned_by)
    return draft


class TestDrafts:
    def test_a_clerk_resubmitting_does_not_let_a_manager_approve_their_own(self, clerk, manager, other_manager):
        draft = returned(manager, other_manager)
        resubmit(draft_id=draft.pk, remark="確認済み", by=clerk)
        (refusal,) = approve(draft_ids=[draft.pk], by=manager, on=TODAY).refused
        assert "another manager" in refusal and not Document.objects.exists()
        (invoice,) = approve(draft_ids=[draft.pk], by=other_manager, on=TODAY).issued
        assert (invoice.prepared_by, invoice.approved_by) == (manager, other_manager)

    def test_a_manager_who_resubmits_a_clerks_draft_becomes_its_preparer(self, clerk, manager):
        draft = returned(clerk, manager)
        resubmit(draft_id=draft.pk, remark="確認済み", by=manager)
        assert "another manager" in approve(draft_ids=[draft.pk], by=manager, on=TODAY).refused[0]

    def test_a_managers_draft_is_resubmitted_by_them_and_not_by_another_manager(self, manager, other_manager):
        draft = returned(manager, other_manager)
        with pytest.raises(Refused, match="a clerk or that manager"):
            resubmit(draft_id=draft.pk, remark="確認済み", by=other_manager)
        resubmit(draft_id=draft.pk, remark="確認済み", by=make_user("kacho", "manager"))
        assert len(approve(draft_ids=[draft.pk], by=other_manager, on=TODAY).issued) == 1

    def test_resubmitting_needs_staff_an_answer_and_a_returned_draft(self, clerk, manager, auditor):
        draft = returned(clerk, manager)
        for by, remark, message in ((auditor, "確認済み", "may not"), (clerk, " ", "Say why")):
            with pytest.raises(Refused, match=message):
                resubmit(draft_id=draft.pk, remark=remark, by=by)
        resubmit(draft_id=draft.pk, remark="確認済み", by=clerk)
        with pytest.raises(Refused, match="not waiting"):
            resubmit(draft_id=draft.pk, remark="確認済み", by=manager)

    def test_only_another_manager_returns_a_draft(self, clerk, manager):
        draft = drafted(manager)
        for by, message in ((clerk, "may not"), (manager, "another manager")):
            with pytest.raises(Refused, match=message):
                return_drafts(draft_ids=[draft.pk], reason="要確認", by=by)
        assert Draft.objects.get().status == "waiting"

    def test_staff_can_withdraw_a_cancellation_but_not_a_calculated_draft(self, clerk, auditor):
        with pytest.raises(Refused, match="cannot be withdrawn"):
            discard(draft_id=drafted(clerk).pk, by=clerk)
        cancellation = draft_cancellation(original=approve_all(TODAY)[0], reason="誤請求", by=clerk)
        with pytest.raises(Refused, match="may not"):
            discard(draft_id=cancellation.pk, by=auditor)
        discard(draft_id=cancellation.pk, by=clerk)
        assert not Draft.objects.exists()

    @pytest.mark.parametrize("kw", [900, 1100, 1300])
    def test_a_correction_whose_inputs_changed_again_is_not_issued(self, clerk, manager, kw):
        contract = drafted(clerk).contract
        approve_all(TODAY)
        contract.generators.update(rated_kw=1200)
        run_month_end("2025-07")
        contract.generators.update(rated_kw=kw)
        approval = approve(draft_ids=[Draft.objects.get().pk], by=manager, on=TODAY)
        assert approval.issued == [] and "inputs have changed" in approval.refused[0]

    @pytest.mark.parametrize(("billed", "true"), [(100, 200), (0, 100)], ids=["correction", "first invoice"])
    def test_a_draft_is_outdated_by_a_penalty_that_covers_part_of_it(self, clerk, manager, billed, true):
        contract = make_backup_month(shortfall=billed)
        run_month_end("2025-07")
        approve_all(TODAY)
        claim = Claim(contract, Period.of_month(day("2025-07")), True, "認定", assessed=456)
        penalty = draft_penalty(claim=claim, by=clerk)
        make_backup_month(shortfall=true)
        run_month_end("2025-07")
        draft = Draft.objects.get(origin="month-end")
        assert len(approve(draft_ids=[penalty.pk], by=manager, on=TODAY).issued) == 1
        approval = approve(draft_ids=[draft.pk], by=manager, on=TODAY)
        assert approval.issued == [] and "Calculate it again" in approval.refused[0]

    def test_drafts_that_exchange_days_are_held_and_issued_together(self, clerk, manager):
        contract = make_ancillary(starts_on="2025-05-10")
        for month in (5, 6, 7, 8):
            ReadingDay.objects.create(contract=contract, read_on=day(f"2025-{month:02}-10"))
        run_month_end("2025-06", "2025-07")
        approve_all(TODAY)
        ReadingDay.objects.filter(read_on=day("2025-06-10")).update(read_on=day("2025-06-20"))
        run_month_end("2025-06")
        june, july = Draft.objects.order_by("first_day").values_list("pk", flat=True)
        return_drafts(draft_ids=[july], reason="要確認", by=manager)
        held = approve(draft_ids=[june], by=manager, on=TODAY)
        assert held.issued == [] and "go together" in held.refused[0]
        resubmit(draft_id=july, remark="確認済み", by=clerk)
        assert len(approve(draft_ids=[june], by=manager, on=TODAY).issued) == 2


class TestRequests:
    @pytest.fixture
    def invoice(self):
        return issue_invoice(make_ancillary(), "2025-06", 1000)

    @pytest.fixture
    def asked(self, invoice, clerk):
        return make_request(kind="write-off", subject=invoice, amount=660, reason="振込手数料", on=TODAY, by=clerk)

    @pytest.mark.parametrize("role", ["clerk", "auditor"])
    def test_only_a_manager_rejects_anothers_request(self, asked, role):
        with pytest.raises(Refused, match="may not"):
            reject_request(request_id=asked.pk, remark="不要", by=make_user("doryo", role))
        asked.refresh_from_db()
        assert (asked.status, asked.decided_by) == ("waiting", None)

    def test_the_amount_is_checked_again_on_approval(self, invoice, asked, manager):
        pay(invoice.party, "2025-08-04", 341)
        with pytest.raises(Refused, match="at most 659 yen"):
            approve_request(request_id=asked.pk, on=TODAY, by=manager)
        asked.refresh_from_db()
        assert (asked.status, standing(invoice).written_off, standing(invoice).outstanding) == ("waiting", 0, 659)

    def test_a_manager_rejects_with_a_reason_and_that_is_final(self, invoice, asked, manager):
        with pytest.raises(Refused, match="Give a reason"):
            reject_request(request_id=asked.pk, remark=" ", by=manager)
        assert reject_request(request_id=asked.pk, remark="不要", by=manager).status == "rejected"
        with pytest.raises(Refused, match="decided already"):
            approve_request(request_id=asked.pk, on=TODAY, by=manager)
        assert standing(invoice).outstanding == 1000

    def test_whoever_asked_can_withdraw_it(self, asked, clerk):
        assert reject_request(request_id=asked.pk, remark="", by=clerk).status == "withdrawn"

    def test_a_clerk_with_an_older_account_cannot_withdraw_it(self, clerk, manager, invoice):
        asked = make_request(kind="write-off", subject=invoice, amount=1, reason="端数", on=TODAY, by=manager)
        with pytest.raises(Refused, match="may not"):
            reject_request(request_id=asked.pk, remark="不要", by=clerk)

    def test_the_same_request_cannot_wait_twice(self, invoice, asked, clerk):
        with pytest.raises(Refused, match="waiting for a manager already"):
            make_request(kind="write-off", subject=invoice, amount=1, reason="端数", on=TODAY, by=clerk)

    @pytest.mark.parametrize(
        ("role", "fields", "message"),
        [
            ("auditor", {}, "may not"),
            ("clerk", {"reason": " "}, "Give a reason"),
            ("clerk", {"amount": 0}, "at most 1,000 yen"),
            ("clerk", {"amount": -1}, "at most 1,000 yen"),
            ("clerk", {"amount": 1001}, "at most 1,000 yen"),
            # The obligation arises on 1 July.
            ("clerk", {"on": day("2025-06-30")}, "at most 0 yen"),
        ],
    )
    def test_what_cannot_be_requested(self, invoice, role, fields, message):
        usual = {"kind": "write-off", "subject": invoice, "amount": 1, "reason": "端数", "on": TODAY}
        with pytest.raises(Refused, match=message):
            make_request(**usual | fields, by=make_user("doryo", role))

    def test_money_cannot_be_refunded_before_it_came_or_once_it_is_spent(self, invoice, clerk):
        spent, spare = pay(invoice.party, "2025-07-10", 1000), pay(invoice.party, "2025-07-20", 500)
        for payment, on in ((spent, TODAY), (spare, day("2025-07-19"))):
            with pytest.raises(Refused, match="at most 0 yen"):
                make_request(kind="refund", subject=payment, amount=1, reason="過入金", on=on, by=clerk)

    def test_a_waiver_stops_at_the_interest_so_far(self, clerk):
        invoice = issue_invoice(make_ancillary(), "2025-06", 1_100_000)
        # Due on 31 July: 1,000,000 × 10% × 5 ÷ 365 = 1,369.86
        with pytest.raises(Refused, match="at most 1,369 yen"):
            make_request(kind="waiver", subject=invoice, amount=1_370, reason="協議", on=TODAY, by=clerk)

    def test_a_waiver_is_booked_at_once_against_interest_accrued_to_that_day(self):
        invoice = issue_invoice(make_ancillary(), "2025-06", 1_100_000)
        allow_request("waiver", invoice, 1_000, TODAY)
        books = account_balances()
        assert (books["interest_income"], books["interest_waived"], books["interest_accrued"]) == (-1_369, 1_000, 369)

    def test_nothing_stays_waived_if_the_invoice_turns_out_to_be_paid_on_time(self):
        invoice = issue_invoice(make_ancillary(), "2025-06", 1_100_000)
        allow_request("waiver", invoice, 1_000, TODAY)
        pay(invoice.party, "2025-07-31", 1_100_000)
        assert account_balances() == {"bank": 1_100_000, "sales": -1_000_000, "tax_collected": -100_000}

    def test_a_payment_is_reversed_whole_and_once(self, invoice):
        payment = pay(invoice.party, "2025-07-10", 1000)
        assert allow_request("reversal", payment, 1, TODAY).amount == 1000
        with pytest.raises(Refused, match="reversed already"):
            allow_request("reversal", payment, 1000, TODAY)
