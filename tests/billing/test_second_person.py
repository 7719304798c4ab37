"""Who may decide on a draft or a request, and what is checked again when they do."""

import pytest

from backoffice.errors import Refused
from billing.invoicing.approval import approve, resubmit, return_drafts
from billing.models import Document, Draft
from billing.settlement.requests import approve_request, make_request, reject_request
from tests.factories import day, issue_invoice, make_ancillary, make_user, pay, run_month_end, standing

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
