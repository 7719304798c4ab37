"""Reviewing drafts, and the manager's decision on them."""

from collections.abc import Sequence
from datetime import timedelta
from fractions import Fraction
from typing import Any

import django_filters
import django_tables2 as tables
from django.contrib import messages
from django.db.models import Count, Max, Q, QuerySet
from django.forms import BooleanField
from django.http import HttpResponse, HttpResponseBase
from django.shortcuts import redirect, render
from django.utils.html import format_html, format_html_join
from django.utils.translation import gettext_lazy as _

from backoffice.access import Rule, SignedInRequest, allow
from backoffice.bulk import among
from backoffice.clock import today
from backoffice.command import read_argument
from backoffice.errors import Code, Refused
from backoffice.filters import ChoiceFilter, TickFilter
from backoffice.jobs import start_job
from backoffice.lists import NUMERIC, ListPage, StatusColumn, YenColumn, toned
from backoffice.pages import asked, whole_number
from backoffice.roles import MANAGERS, STAFF, Role, require_role, role_of
from backoffice.templatetags.figures import badge
from billing.accounting.purchase_tax import suppliers_near_cap
from billing.invoicing.approval import (
    WITHDRAWABLE,
    approvable,
    approve,
    discard,
    held_back,
    resubmit,
    return_drafts,
    shown_drafts,
    with_companions,
)
from billing.invoicing.changes import Behind, changes_behind, flagged_changes
from billing.invoicing.correction_reasons import correction_reasons
from billing.invoicing.input_changes import InputChange
from billing.invoicing.reviews import digest_of, managers_waiting, open_to, review_changes, unreviewed_changes
from billing.invoicing.swings import split_of, with_change
from billing.invoicing.withdrawal import calculated_by_managers, withdraw_drafts
from billing.models import Charge, CompanyProfile, Document, DocumentKind, Draft, Penalty, heavy_fields
from billing.printing.documents import no_profile
from billing.settlement.bank_accounts import OPERATOR, as_confirmed, waiting_accounts
from billing.views.columns import NOWRAP, PaperFilter, PaperTable, total_summary
from billing.views.documents import pdf_response
from billing.views.explanation import explained
from contracts.rules.contradictions import overlap_warnings

MOST_AT_ONCE = 100
MOST_HELD_LISTED = 20
MOST_RATES_LISTED = 2
NEARLY_DUE = timedelta(days=7)
NAME = {"td": {"class": "name"}}
draft_status = toned({"waiting": "wait", "returned": "warn"})


def remarks_on(draft: Any, changes: Sequence[InputChange] = ()) -> list[tuple[str, str]]:
    remarks = []
    if draft.charge and overlap_warnings(list(draft.contract.schedules.all()), draft.schedule):
        remarks.append(("warn", str(_("Same kWh billed twice"))))
    if draft.moved_due_on:
        remarks.append(("wait", str(_("Dates move"))))
    if draft.is_swing:
        percent = (
            f" {round(Fraction(int(draft.change) * 100, int(draft.last_issued))):+,}%" if draft.last_issued else ""
        )
        remarks.append(("warn", _("Large swing") + percent))
    if any(change.is_rate for change in changes):
        remarks.append(("warn", str(_("Rate changed"))))
    if any(change.is_fix for change in changes):
        remarks.append(("warn", str(_("Half-hours fixed"))))
    if draft.charge and (draft.charge.total_before_agreement is not None or draft.charge.is_unmeasured):
        remarks.append(("warn", str(_("Agreed figure"))))
    if draft.charge and draft.charge.freshness != Charge.Freshness.CURRENT:
        remarks.append(("bad", str(_("Inputs changed"))))
    return remarks + _remarks_on_dates(draft)


def _remarks_on_dates(draft: Draft) -> list[tuple[str, str]]:
    day = today()
    if draft.first_day > day:
        return [("bad", str(_("Period not begun")))]
    if draft.origin == Draft.Origin.MONTH_END and draft.last_day >= day:
        return [("warn", str(_("Period not ended")))]
    if draft.total > 0 and draft.due_on and draft.due_on <= day + NEARLY_DUE:
        return [("bad", str(_("Due date passed"))) if draft.due_on < day else ("warn", str(_("Due date near")))]
    return []


class DraftTable(PaperTable):
    tick = tables.CheckBoxColumn(
        accessor="pk",
        exclude_from_export=True,
        attrs={
            "th__input": {"data-tick-all": "tick", "aria-label": _("All")},
            "td__input": {"aria-label": _("Select")},
        },
    )
    kind = tables.Column(_("Document"), linkify=True, attrs=NOWRAP)
    party = tables.Column(_("Party"), accessor="party__name", attrs=NAME)
    schedule = tables.Column(_("Schedule"), order_by="schedule_id", attrs=NAME)
    total = YenColumn(_("Total"), attrs=NUMERIC | {"td": {"class": "num", "data-label": _("Total")}})
    month_before = YenColumn(_("Month before"), visible=False)
    last_issued = YenColumn(_("Last issued"), attrs=NUMERIC | {"td": {"class": "num", "data-label": _("Last issued")}})
    change = YenColumn(
        _("Up or down"), signed=True, attrs=NUMERIC | {"td": {"class": "num", "data-label": _("Up or down")}}
    )
    status = StatusColumn(draft_status)
    remarks = tables.Column(_("Remarks"), empty_values=(), orderable=False, attrs={"td": {"class": "remarks"}})

    class Meta:
        sequence = ("tick", "kind", "contract", "party", "schedule", "first_day", "last_day", "total", "...")

    _behind: Behind | None = None

    def changes_of(self, draft: Draft) -> list[InputChange]:
        """Found once, for the page's drafts, or for all that are exported."""
        if self._behind is None:
            on_page = hasattr(self, "page") and among(row.record.pk for row in self.page.object_list)
            self._behind = flagged_changes(Draft.objects.filter(pk__in=on_page or self.data.data.values("pk")))
        return self._behind.get(draft.pk, [])

    def render_remarks(self, record: Draft) -> str:
        changes = self.changes_of(record)
        badges = format_html_join(" ", "{}", ([badge(*remark)] for remark in remarks_on(record, changes)))
        edits = [change for change in changes if change.is_edited_rate][-MOST_RATES_LISTED:]
        told = format_html_join("", '<div class="hint">{} ({})</div>', ((c.summary, c.author) for c in edits))
        return format_html("{}{}", badges, told)

    def value_remarks(self, record: Draft) -> str:
        return " / ".join(label for _tone, label in remarks_on(record, self.changes_of(record)))


class FlagFilter(django_filters.Filter):
    """Keeps the drafts that carry a warning about their amount, their inputs or their dates."""

    field_class = BooleanField

    def filter(self, rows: QuerySet[Draft], value: bool) -> QuerySet[Draft]:
        if not value:
            return rows
        day = today()
        return rows.filter(
            Q(is_swing=True)
            | Q(pk__in=among(flagged_changes(plain(rows))))
            | Q(total__gt=0, due_on__lte=day + NEARLY_DUE)
            | Q(origin=Draft.Origin.MONTH_END, last_day__gte=day)
            | Q(moved_due_on__isnull=False)
            | Q(charge__total_before_agreement__isnull=False)
            | Q(charge__is_unmeasured=True)
            | Q(charge__freshness__in=[Charge.Freshness.STALE, Charge.Freshness.UNCHECKED])
        )


class DraftFilter(PaperFilter):
    kind = ChoiceFilter(label=_("Document"), choices=DocumentKind.choices)
    status = ChoiceFilter(label=_("Status"), choices=Draft.Status.choices)
    swings = TickFilter(Q(is_swing=True), label=_("Large swings only"))
    flagged = FlagFilter(label=_("Flagged only"))


def plain(rows: QuerySet[Draft]) -> QuerySet[Draft]:
    """The same drafts, without the list's joins and figures."""
    return Draft.objects.filter(pk__in=rows.order_by().values("pk"))


def filtered_drafts(request: SignedInRequest) -> QuerySet[Draft]:
    """Those that the list shows under this request's filter."""
    return plain(DraftList(request=request).filtered()[1])


class DraftList(ListPage):
    access_rule = Rule(change=MANAGERS)
    title = _("Drafts")
    lead = _("A manager who did not prepare a draft approves it. It is then numbered, and never changes.")
    empty_text = _("No draft is waiting. Run month-end from the home page.")
    export_name = "drafts"
    table_class = DraftTable
    filterset_class = DraftFilter
    template_name = "billing/drafts.html"

    def rows(self) -> QuerySet[Any]:
        drafts = Draft.objects.select_related("contract", "party", "schedule", "charge")
        drafts = drafts.prefetch_related("contract__schedules")
        return with_change(drafts.defer(*heavy_fields(), *heavy_fields("charge__"))).order_by(
            "month", "contract__code", "pk"
        )

    def hidden_columns(self) -> tuple[str, ...]:
        return () if role_of(self.request.user) in MANAGERS else ("tick",)

    def context(self, rows: QuerySet[Any]) -> dict[str, Any]:
        user, drafts = self.request.user, plain(rows)
        context = {
            "own": drafts.filter(prepared_by=user).count(),
            "by_managers": calculated_by_managers(drafts).exclude(prepared_by=user).count(),
            "has_profile": _has_profile(),
            "unreviewed": len(unreviewed_changes(drafts, user)) if role_of(user) in MANAGERS else 0,
            # Another manager needs no review: she can issue those drafts herself.
            "waiting_managers": managers_waiting(drafts) if role_of(user) == Role.CLERK else [],
        }
        return (
            context
            | total_summary(drafts)
            | approvable(drafts, user).aggregate(approvable=Count("pk"), newest=Max("pk"))
        )

    def post(self, request: SignedInRequest) -> HttpResponse:
        draft_ids = self._chosen(request)
        if "return" in request.POST:
            count = return_drafts(draft_ids=draft_ids, reason=request.POST.get("reason", ""), by=request.user)
            messages.success(request, _("%(count)s draft(s) returned.") % {"count": count})
        elif "ask" in request.POST:
            return _confirmation(request, draft_ids)
        elif len(draft_ids) > MOST_AT_ONCE:
            _require_profile()
            job = start_job("approval", by=request.user, draft_ids=draft_ids, on=str(today()), reviewed_only=True)
            return redirect(job)
        else:
            _approve(request, draft_ids)
        return redirect(request.get_full_path())

    def _chosen(self, request: SignedInRequest) -> list[int]:
        """A tick always narrows the choice, whichever button is pressed."""
        if listed := request.POST.get("confirmed", "").split() or request.POST.getlist("tick"):
            return [read_argument(whole_number, text) for text in listed]
        if "all" not in request.POST:
            raise Refused(_("Tick at least one draft."))
        return shown_drafts(self.filtered()[1], newest_shown=asked(request, "all", whole_number, 0), by=request.user)


def _confirmation(request: SignedInRequest, draft_ids: list[int]) -> HttpResponse:
    """The count and the total of what would be issued. Its button names those very drafts, which never change."""
    require_role(request.user, MANAGERS)
    drafts = with_companions(draft_ids)
    held = held_back(drafts, request.user, today())
    in_order = drafts.order_by("month", "contract__code", "pk").values_list("pk", flat=True)
    ready = [pk for pk in in_order if pk not in held]
    listed = drafts.filter(pk__in=among(held)).select_related("contract", "schedule").order_by("pk")[:MOST_HELD_LISTED]
    context = {
        "title": _("Issue these drafts?"),
        "ready": [str(pk) for pk in ready],
        "held": [(draft, held[draft.pk]) for draft in listed],
        "held_count": len(held),
        "waiting_account": waiting_accounts().get(OPERATOR),
        "has_profile": _has_profile(),
    }
    return render(request, "billing/drafts_confirm.html", context | total_summary(drafts.filter(pk__in=among(ready))))


@allow(change=STAFF)
def draft_page(request: SignedInRequest, pk: int) -> HttpResponseBase:
    draft = with_change(Draft.objects.filter(pk=pk).select_related("contract", "party", "schedule", "charge")).first()
    if draft is None:
        messages.info(request, _("That draft has been issued, or replaced by a new calculation."))
        return redirect("drafts")
    if request.method == "POST":
        return _decide(request, draft)
    if request.GET.get("export") == "pdf":
        return pdf_response(draft, f"draft-{pk}.pdf")
    changes = changes_behind(Draft.objects.filter(pk=pk)).get(pk, [])
    to_review = open_to(request.user, changes)
    context = {
        "title": f"{draft.title} {draft.contract}",
        "party": draft.party,
        "status": draft_status(draft),
        "remarks": remarks_on(draft, changes),
        "warnings": _warnings_on(draft),
        "changes": [(change, change.differences(draft.contract.code)) for change in changes],
        "seen": digest_of(to_review) if to_review else "",
        "needs_review": any(c.author == request.user.username and not c.reviewer for c in changes),
        "has_profile": _has_profile(),
        "split": split_of(draft),
        "correction_reason": correction_reasons([draft]).get(pk),
        "can_be_withdrawn": draft.origin in WITHDRAWABLE,
        "is_changed": draft.charge and draft.charge.freshness == Charge.Freshness.STALE,
        "companions": Draft.objects.filter(group=draft.group).exclude(pk=pk) if draft.group else [],
        "next_draft": Draft.objects.filter(pk__gt=pk).order_by("pk").only("pk").first(),
        "penalty": Penalty.objects.filter(draft=draft).first(),
    }
    return explained(request, draft, "billing/draft.html", context)


def _warnings_on(draft: Draft) -> list[str]:
    warnings = overlap_warnings(list(draft.contract.schedules.all()), draft.schedule) if draft.charge else []
    near_cap = suppliers_near_cap(draft.last_day) if draft.direction == "out" else []
    return [*warnings, *(row.message() for row in near_cap if row.party == draft.party)]


def _decide(request: SignedInRequest, draft: Draft) -> HttpResponse:
    reason = request.POST.get("reason", "")
    if "ask" in request.POST:
        return _confirmation(request, [draft.pk])
    if "approve" in request.POST:
        issued = _approve(request, [draft.pk])
        return redirect(issued[0] if issued else draft)
    if "return" in request.POST:
        return_drafts(draft_ids=[draft.pk], reason=reason, by=request.user)
    elif "resubmit" in request.POST:
        resubmit(draft_id=draft.pk, remark=reason, by=request.user)
    elif "review" in request.POST:
        reviewed = review_changes(draft_ids=[draft.pk], by=request.user, seen=request.POST["review"])
        messages.success(request, _("%(count)s change(s) reviewed.") % {"count": len(reviewed)})
    elif "discard" in request.POST:
        if draft.origin == Draft.Origin.MONTH_END:
            withdraw_drafts(draft_ids=[draft.pk], reason=reason, by=request.user)
        else:
            discard(draft_id=draft.pk, by=request.user)
        messages.success(request, _("The draft has been withdrawn."))
        return redirect("drafts")
    return redirect(draft)


def _has_profile() -> bool:
    return as_confirmed(CompanyProfile.current()).is_complete


def _require_profile() -> None:
    if not _has_profile():
        raise Refused(no_profile(), code=Code.INCOMPLETE)


def _approve(request: SignedInRequest, draft_ids: list[int]) -> list[Document]:
    require_role(request.user, MANAGERS)
    _require_profile()
    approval = approve(draft_ids=draft_ids, by=request.user, on=today(), reviewed_only=True)
    if approval.issued or not approval.refused:
        messages.success(request, _("%(count)s document(s) issued.") % {"count": len(approval.issued)})
    for reason in approval.refused:
        messages.error(request, reason)
    return approval.issued
