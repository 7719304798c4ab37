"""Closing a month's books, and reopening them."""

import hashlib
from datetime import date
from typing import Any, NamedTuple

import msgspec
from django.contrib.auth.models import User
from django.db.models import Q, QuerySet, Sum
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from backoffice import audit
from backoffice.errors import Code, Refused
from backoffice.locks import exclusive
from backoffice.pages import address
from backoffice.roles import MANAGERS, require_role
from billing.accounting.labels import Labels
from billing.accounting.late_bookings import movable_vouchers
from billing.accounting.posting import first_open_day, standing_closes
from billing.banking.reconciliation import reconcile
from billing.charging.staleness import changed_charges
from billing.closing.tie_out import party_differences, tie_out
from billing.models.accounting import AgeingEntry, MonthClose, Posting
from billing.models.banking import BankLine, PaymentFile
from billing.models.charges import Charge
from billing.models.documents import Draft
from billing.models.settlement import Obligation, Request
from contracts.models import contracts_in_force
from tariffs.periods import DAY, add_months

OPEN_ITEMS = {
    "uncalculated": _("Contracts with no charge for the month"),
    "blocked": _("Blocked charges"),
    "changed": _("Charges whose inputs have changed"),
    "drafts": _("Drafts not yet issued"),
    "unmatched": _("Unmatched transfers"),
    "requests": _("Requests awaiting approval"),
    "files": _("Payment files not confirmed"),
    "interest": _("Late invoices not accrued to the month's end"),
    "late": _("Vouchers of this month that stand in a later one"),
    "bank": _("Differences from the bank to deal with"),
    "ties": _("Accounts that do not tie out"),
}


class OpenItem(NamedTuple):
    key: str
    label: StrOrPromise
    number: int
    address: str


def next_to_close(today: date) -> date | None:
    """Months close in order. The first close can be of any past month, and covers all before it."""
    first_open = first_open_day()
    month = first_open if first_open != date.min else add_months(today, -1)
    return month if add_months(month, 1) <= today else None


def open_items(month: date) -> list[OpenItem]:
    end = add_months(month, 1)
    charged = Charge.objects.filter(month=month).values("contract_id")
    unaccrued = Q(accrued_through=None) | Q(accrued_through__lt=end - DAY)
    found: dict[str, tuple[QuerySet[Any], str]] = {
        "uncalculated": (contracts_in_force(month).exclude(pk__in=charged), address("home", month=month)),
        "blocked": (Charge.objects.filter(month__lt=end, status="blocked"), address("charges", status="blocked")),
        "changed": (changed_charges().filter(month__lt=end), address("charges", changed="on")),
        "drafts": (Draft.objects.filter(month__lt=end), address("drafts")),
        "unmatched": (
            BankLine.objects.filter(status="waiting", value_on__lt=end),
            address("bank-statements", status="waiting"),
        ),
        "requests": (Request.objects.filter(status="waiting"), address("requests", status="waiting")),
        "files": (
            PaymentFile.objects.filter(status__in=["proposed", "approved"], pay_on__lt=end),
            address("payment-files"),
        ),
        "interest": (Obligation.objects.filter(unaccrued, is_accruing=True, due_on__lt=end - DAY), address("interest")),
        "late": (movable_vouchers(before=end), address("late-bookings")),
    }
    untied = sum(bool(tie.difference) for tie in tie_out()) or sum(1 for _tie in party_differences())
    return [
        *(OpenItem(key, OPEN_ITEMS[key], rows.count(), link) for key, (rows, link) in found.items()),
        OpenItem(
            "bank", OPEN_ITEMS["bank"], reconcile(end - DAY).to_act_on, address("reconciliation", as_of=end - DAY)
        ),
        OpenItem("ties", OPEN_ITEMS["ties"], untied, address("tie-out")),
    ]


@exclusive()
def close_month(*, month: date, today: date, by: User, despite_open_items: bool = False) -> MonthClose:
    require_role(by, MANAGERS)
    first_open = first_open_day()
    if month < first_open:
        raise Refused(_("%(month)s is closed already.") % {"month": f"{month:%Y-%m}"}, code=Code.WRONG_STATE)
    if first_open not in (date.min, month):
        raise Refused(
            _("Months close in order. Close %(month)s first.") % {"month": f"{first_open:%Y-%m}"}, code=Code.WRONG_STATE
        )
    if add_months(month, 1) > today:
        raise Refused(_("The month has not ended yet."), code=Code.WRONG_STATE)
    still_open = [item for item in open_items(month) if item.number]
    if still_open and not despite_open_items:
        raise Refused(
            _("Some things are still open. Deal with them, or confirm that they are left for a later month."),
            *(f"{item.label}: {item.number:,}" for item in still_open),
            code=Code.UNCONFIRMED,
        )
    return _record(
        "month.closed",
        month=month,
        by=by,
        labels_json=msgspec.json.encode(Labels.current()).decode(),
        figures_digest=figures_digest(month),
        open_items_json=msgspec.json.encode({item.key: item.number for item in still_open}).decode(),
    )


@exclusive()
def reopen_month(*, month: date, reason: str, by: User) -> MonthClose:
    require_role(by, MANAGERS)
    last = standing_closes().last()
    if last is None or last.month != month:
        raise Refused(_("Only the last closed month can be reopened."), code=Code.WRONG_STATE)
    if not reason.strip():
        raise Refused(_("Give a reason."))
    return _record("month.reopened", month=month, by=by, reopens=last, reason=reason.strip())


def figures_digest(month: date) -> str:
    """Of each party's turnover in each account, and its ageing, up to the month's end. Closes store it."""
    end = add_months(month, 1)
    postings = Posting.objects.filter(voucher__booked_on__lt=end).values_list("voucher__party", "debit", "credit")
    ageing = AgeingEntry.objects.filter(booked_on__lt=end).values_list("party", "direction", "is_interest", "due_on")
    rows = [*postings.annotate(Sum("amount"), Sum("tax")), *ageing.annotate(Sum("amount"))]
    return hashlib.sha256(b"".join(sorted(map(msgspec.json.encode, rows)))).hexdigest()


def _record(action: str, *, by: User, **fields: Any) -> MonthClose:
    sequence, head = audit.chain_head()
    close = MonthClose.objects.create(head_sequence=sequence, head_hash=head, by=by, **fields)
    told = {"head": f"{sequence}:{head}", "reason": close.reason, "still_open": close.open_items_json}
    audit.record(action, close, by=by, after=told, seal=True)
    return close
