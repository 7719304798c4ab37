"""Reviewing drafts, and the manager's decision on them."""

from fractions import Fraction
from typing import Any

import django_tables2 as tables
from django.contrib import messages
from django.db.models import Count, Max, Q, QuerySet
from django.http import HttpResponse, HttpResponseBase
from django.shortcuts import redirect
from django.utils.html import format_html_join
from django.utils.translation import gettext_lazy as _

from backoffice.access import Rule, SignedInRequest, allow
from backoffice.clock import today
from backoffice.command import read_argument
from backoffice.errors import Refused
from backoffice.filters import ChoiceFilter, TickFilter
from backoffice.jobs import start_job
from backoffice.lists import ListPage, StatusColumn, YenColumn, toned
from backoffice.pages import asked, whole_number
from backoffice.roles import MANAGERS, STAFF, role_of
from backoffice.templatetags.figures import badge
from billing.accounting.purchase_tax import suppliers_near_cap
from billing.invoicing.approval import WITHDRAWABLE, approvable, approve, discard, resubmit, return_drafts, shown_drafts
from billing.invoicing.swings import with_change
from billing.models import Charge, Document, DocumentKind, Draft, Penalty, heavy_fields
from billing.views.columns import NOWRAP, PaperFilter, PaperTable, total_summary
from billing.views.documents import pdf_response
from billing.views.explanation import explained
from contracts.rules.contradictions import overlap_warnings

MOST_AT_ONCE = 100
draft_status = toned({"waiting": "wait", "returned": "warn"})


def remarks_on(draft: Any) -> list[tuple[str, str]]:
    remarks = []
    if draft.charge and overlap_warnings(list(draft.contract.schedules.all()), draft.schedule):
        remarks.append(("warn", str(_("Same kWh billed twice"))))
    if draft.moved_due_on:
        remarks.append(("wait", str(_("Dates move"))))
    if draft.is_swing:
        percent = (
            f" {round(Fraction(int(draft.change) * 100, int(draft.month_before))):+,}%" if draft.month_before else ""
        )
        remarks.append(("warn", _("Large swing") + percent))
    if draft.charge and (draft.charge.total_before_agreement is not None or draft.charge.is_unmeasured):
        remarks.append(("warn", str(_("Agreed figure"))))
    if draft.charge and draft.charge.freshness != Charge.Freshness.CURRENT:
        remarks.append(("bad", str(_("Inputs changed"))))
    return remarks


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
    party = tables.Column(_("Party"), accessor="party__name")
    month_before = YenColumn(_("Month before"))
    change = YenColumn(_("Up or down"), signed=True)
    status = StatusColumn(draft_status)
    remarks = tables.Column(_("Remarks"), empty_values=(), orderable=False)

    class Meta:
        sequence = ("tick", "kind", "contract", "party", "...")

    def render_remarks(self, record: Draft) -> str:
        return format_html_join(" ", "{}", ([badge(*remark)] for remark in remarks_on(record)))

    def value_remarks(self, record: Draft) -> str:
        return " / ".join(label for _tone, label in remarks_on(record))


class DraftFilter(PaperFilter):
    kind = ChoiceFilter(label=_("Document"), choices=DocumentKind.choices)
    status = ChoiceFilter(label=_("Status"), choices=Draft.Status.choices)
    swings = TickFilter(Q(is_swing=True), label=_("Large swings only"))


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
        own = {"own": rows.filter(prepared_by=self.request.user).count()}
        return (
            own
            | total_summary(rows)
            | approvable(rows, self.request.user).aggregate(approvable=Count("pk"), newest=Max("pk"))
        )

    def post(self, request: SignedInRequest) -> HttpResponse:
        if "all" in request.POST:
            newest = asked(request, "all", whole_number, 0)
            draft_ids = shown_drafts(self.filtered()[1], newest_shown=newest, by=request.user)
        else:
            draft_ids = [read_argument(whole_number, text) for text in request.POST.getlist("tick")]
            if not draft_ids:
                raise Refused(_("Tick at least one draft."))
        if "return" in request.POST:
            count = return_drafts(draft_ids=draft_ids, reason=request.POST.get("reason", ""), by=request.user)
            messages.success(request, _("%(count)s draft(s) returned.") % {"count": count})
        elif len(draft_ids) > MOST_AT_ONCE:
            return redirect(start_job("approval", by=request.user, draft_ids=draft_ids, on=str(today())))
        else:
            _approve(request, draft_ids)
        return redirect(request.get_full_path())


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
    context = {
        "title": f"{draft.title} {draft.contract}",
        "party": draft.party,
        "status": draft_status(draft),
        "remarks": remarks_on(draft),
        "warnings": _warnings_on(draft),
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
    if "approve" in request.POST:
        issued = _approve(request, [draft.pk])
        return redirect(issued[0] if issued else draft)
    if "return" in request.POST:
        return_drafts(draft_ids=[draft.pk], reason=reason, by=request.user)
    elif "resubmit" in request.POST:
        resubmit(draft_id=draft.pk, remark=reason, by=request.user)
    elif "discard" in request.POST:
        discard(draft_id=draft.pk, by=request.user)
        messages.success(request, _("The draft has been withdrawn."))
        return redirect("drafts")
    return redirect(draft)


def _approve(request: SignedInRequest, draft_ids: list[int]) -> list[Document]:
    approval = approve(draft_ids=draft_ids, by=request.user, on=today())
    if approval.issued or not approval.refused:
        messages.success(request, _("%(count)s document(s) issued.") % {"count": len(approval.issued)})
    for reason in approval.refused:
        messages.error(request, reason)
    return approval.issued
