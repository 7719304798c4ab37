"""The month's checklist, and what needs attention."""

from collections.abc import Mapping
from datetime import date, timedelta
from typing import Any, NamedTuple

from django.db.models import Count, Exists, OuterRef, Q, Sum
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import reverse
from django.utils.translation import gettext as _
from django.utils.translation import ngettext, npgettext
from django_stubs_ext import StrOrPromise

from backoffice import figures
from backoffice.access import allow
from backoffice.clock import today
from backoffice.jobs import job_kind
from backoffice.models import Job
from backoffice.pages import address, month_asked, month_context
from backoffice.views.jobs import shown_status
from billing.accounting.posting import first_open_day
from billing.accounting.purchase_tax import suppliers_near_cap
from billing.charging.staleness import changed_charges
from billing.models import (
    BankLine,
    Charge,
    CompanyProfile,
    Document,
    Draft,
    ExportedVoucher,
    Obligation,
    PaymentFile,
    Request,
    Voucher,
)
from billing.settlement.bank_accounts import OPERATOR, waiting_accounts
from billing.settlement.deposits import due_for_refund
from contracts.models import Contract, ContractSchedule, SeriesRevision, contracts_in_force
from tariffs.models import Direction, Schedule
from tariffs.periods import Period


class Stage(NamedTuple):
    key: str
    title: StrOrPromise
    tone: str
    figure: str
    detail: StrOrPromise
    address: str


class Attention(NamedTuple):
    label: StrOrPromise
    number: int
    address: str
    tone: str = "warn"


@allow()
def home(request: HttpRequest) -> HttpResponse:
    month = month_asked(request)
    running = Job.objects.filter(status__in=[Job.Status.QUEUED, Job.Status.STARTED]).defer("arguments", "result")
    context = {
        "stages": [*_calculation(month), *_issue(month), *_books(month)],
        "attention": attention(today(), month),
        "changed": changed_charges().aggregate(all=Count("pk"), issued=Count("invoice")),
        "running": [(job, job_kind(job.kind).label, *shown_status(job)) for job in running.order_by("pk")[:5]],
        "near_cap": suppliers_near_cap(month),
        "has_profile": CompanyProfile.current().is_complete,
        "waiting_account": waiting_accounts().get(OPERATOR),
        "has_contracts": Contract.objects.exists(),
    }
    return render(request, "billing/home.html", context | month_context(month))


def waiting_approvals() -> list[Attention]:
    return [
        Attention(
            _("Drafts awaiting approval"),
            Draft.objects.filter(status="waiting").count(),
            address("drafts", status="waiting"),
            "wait",
        ),
        Attention(
            _("Requests awaiting approval"),
            Request.objects.filter(status="waiting").count(),
            address("requests", status="waiting"),
            "wait",
        ),
        Attention(
            _("Payment files awaiting approval"),
            PaymentFile.objects.filter(status="proposed").count(),
            reverse("payment-files"),
            "wait",
        ),
    ]


def attention(day: date, month: date) -> list[Attention]:
    blocked = Charge.objects.filter(month=month, status=Charge.Status.BLOCKED)
    unpaid = Obligation.objects.filter(outstanding__gt=0)
    items = [
        Attention(_("Blocked charges"), blocked.count(), address("charges", month=month, status="blocked"), "bad"),
        *waiting_approvals(),
        Attention(
            _("Returned drafts"), Draft.objects.filter(status="returned").count(), address("drafts", status="returned")
        ),
        Attention(
            _("Unmatched transfers"),
            BankLine.objects.filter(status="waiting").count(),
            address("bank-statements", status="waiting"),
        ),
        Attention(
            _("Overdue receivables"),
            unpaid.filter(direction="in", due_on__lt=day).count(),
            address("balances", direction="in", state="overdue"),
            "bad",
        ),
        Attention(
            _("Payables due within two weeks"),
            unpaid.filter(direction="out", due_on__lte=day + timedelta(days=14)).count(),
            address("balances", direction="out"),
        ),
        Attention(
            _("Payment files to confirm"),
            PaymentFile.objects.filter(status="approved").count(),
            reverse("payment-files"),
        ),
        Attention(_("Bank accounts for a second person to confirm"), len(waiting_accounts()), reverse("bank-accounts")),
        Attention(_("Deposits to refund"), due_for_refund(day).count(), reverse("deposits")),
    ]
    return [item for item in items if item.number]


def _tone(*, is_done: Any, has_begun: Any) -> str:
    return "good" if is_done and has_begun else "wait" if has_begun else "quiet"


def _calculation(month: date) -> list[Stage]:
    in_force = contracts_in_force(month)
    half_hourly = [schedule.pk for schedule in Schedule.objects.all() if schedule.rules.columns]
    needing = in_force.filter(pk__in=ContractSchedule.objects.filter(schedule_id__in=half_hourly).values("contract_id"))
    needed = needing.count()
    have = needing.filter(Exists(SeriesRevision.objects.filter(contract=OuterRef("pk"), month=month))).count()
    statuses = dict(Charge.objects.filter(month=month).values_list("status").annotate(Count("pk")))
    blocked = statuses.pop(Charge.Status.BLOCKED, 0)
    calculated = sum(statuses.values())
    return [
        Stage(
            "data",
            _("Data in"),
            _tone(is_done=have == needed, has_begun=have),
            f"{have:,} / {needed:,}",
            _("contracts have half-hourly data"),
            address("coverage", month=month),
        ),
        Stage(
            "calculated",
            _("Calculated"),
            _tone(is_done=not blocked, has_begun=calculated or blocked),
            f"{calculated:,}",
            npgettext("after a count", "charge", "charges", calculated),
            address("charges", month=month),
        ),
        Stage(
            "blocked",
            _("Blocked"),
            "bad" if blocked else _tone(is_done=True, has_begun=calculated),
            f"{blocked:,}",
            ngettext("charge lacks an input", "charges lack an input", blocked),
            address("charges", month=month, status="blocked"),
        ),
    ]


def _issue(month: date) -> list[Stage]:
    drafts = Draft.objects.filter(month=month).count()
    sums = {name: Sum("total", filter=Q(direction=name), default=0) for name in Direction.values}
    issued = Document.objects.filter(month=month).exclude(kind="transfer").aggregate(count=Count("month"), **sums)
    unpaid = Obligation.objects.filter(month=month, outstanding__gt=0).aggregate(
        count=Count("pk"),
        **{name: Sum("outstanding", filter=Q(direction=name), default=0) for name in Direction.values},
    )

    def both_ways(sums: Mapping[str, int]) -> str:
        return _("to receive ¥%(in)s · to pay ¥%(out)s") % {name: figures.yen(sums[name]) for name in Direction.values}

    begun = issued["count"]
    return [
        Stage(
            "drafts",
            _("Awaiting approval"),
            _tone(is_done=not drafts, has_begun=drafts or begun),
            f"{drafts:,}",
            npgettext("after a count", "draft", "drafts", drafts),
            address("drafts", month=month),
        ),
        Stage(
            "issued",
            _("Issued"),
            _tone(is_done=not drafts, has_begun=begun),
            f"{begun:,}",
            both_ways(issued),
            address("documents", month=month),
        ),
        Stage(
            "unpaid",
            _("Unpaid"),
            _tone(is_done=not unpaid["count"], has_begun=begun),
            f"{unpaid['count']:,}",
            both_ways(unpaid),
            address("balances", month=month),
        ),
    ]


def _books(month: date) -> list[Stage]:
    days = Period.of_month(month)
    vouchers = Voucher.objects.filter(booked_on__range=(month, days.last_day))
    posted_count, exported = (
        vouchers.count(),
        vouchers.filter(Exists(ExportedVoucher.objects.filter(voucher=OuterRef("pk")))).count(),
    )
    is_closed = month < first_open_day()
    return [
        Stage(
            "exported",
            _("Exported"),
            _tone(is_done=exported == posted_count, has_begun=exported),
            f"{exported:,} / {posted_count:,}",
            _("vouchers"),
            address("batches", month=month),
        ),
        Stage(
            "closed",
            _("Month close"),
            "good" if is_closed else "quiet",
            str(_("Closed") if is_closed else _("Still open")),
            "",
            reverse("closes"),
        ),
    ]
