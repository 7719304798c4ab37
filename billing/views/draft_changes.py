"""What any of the staff can do with the listed drafts: review their changes, withdraw them, take them over."""

from collections.abc import Callable
from typing import Any

import django_tables2 as tables
from django import forms
from django.contrib import messages
from django.contrib.auth.models import User
from django.db.models import Max, QuerySet
from django.http import HttpResponse
from django.shortcuts import redirect
from django.urls import reverse
from django.utils.html import format_html, format_html_join
from django.utils.translation import gettext_lazy as _

from backoffice import figures
from backoffice.access import Rule, SignedInRequest, allow
from backoffice.forms import Form, ReasonForm, posted
from backoffice.lists import ListPage, NumberColumn, StatusColumn, Table
from backoffice.pages import form_page
from backoffice.roles import STAFF, Role
from billing.invoicing.approval import with_companions
from billing.invoicing.changes import changes_behind, distinct_changes
from billing.invoicing.input_changes import InputChange
from billing.invoicing.reviews import digest_of, open_to, review_changes
from billing.invoicing.withdrawal import calculated_by_managers, take_over_drafts, withdraw_drafts, withdrawable
from billing.models import Draft
from billing.views.columns import total_summary
from billing.views.drafts import filtered_drafts


def review_status(change: InputChange) -> tuple[str, Any]:
    if change.reviewer:
        return "good", _("Reviewed by %(user)s") % {"user": change.reviewer}
    return "wait", _("Not reviewed")


class ChangeTable(Table):
    at = tables.DateTimeColumn(verbose_name=_("Time"))
    author = tables.Column(_("User"))
    kind = tables.Column(_("Kind"))
    subject = tables.Column(_("Subject"))
    summary = tables.Column(_("Before and after"), orderable=False, attrs={"td": {"class": "remarks"}})
    why = tables.Column(_("Reason"), orderable=False)
    draft_count = NumberColumn(
        _("Number of drafts"),
        attrs={"th": {"class": "num"}, "td": {"class": "num", "data-label": _("Number of drafts")}},
    )
    reviewer = StatusColumn(review_status)

    def render_subject(self, record: InputChange, value: str) -> str:
        return format_html('<a href="{}">{}</a>', record.address, value) if record.address else value

    def render_summary(self, record: InputChange) -> str:
        return format_html_join("", '<div><span class="soft">{}</span> {} → <b>{}</b></div>', record.differences())

    def value_summary(self, value: str) -> str:
        return value

    value_subject = value_summary


class ChangeList(ListPage):
    access_rule = Rule(change=STAFF)
    title = _("Changes behind these drafts")
    lead = _("A manager cannot issue a draft that depends on their own change until someone else has reviewed it.")
    empty_text = _("No input has changed.")
    export_name = "changes"
    table_class = ChangeTable
    template_name = "billing/changes.html"

    def rows(self) -> list[InputChange]:
        """Those that hold up a manager come first."""
        behind = changes_behind(filtered_drafts(self.request))
        self.changes = distinct_changes(behind)
        managers = set(User.objects.filter(groups__name=Role.MANAGER).values_list("username", flat=True))
        self.authors = managers & {change.author for change in self.changes if not change.reviewer}
        return sorted(self.changes, key=lambda c: (not c.reviewer, c.author in self.authors, c.at), reverse=True)

    def context(self, rows: list[InputChange]) -> dict[str, Any]:
        to_review = open_to(self.request.user, self.changes)
        return {"to_review": len(to_review), "seen": digest_of(to_review), "authors": sorted(self.authors)}

    def post(self, request: SignedInRequest) -> HttpResponse:
        draft_ids = list(filtered_drafts(request).values_list("pk", flat=True))
        reviewed = review_changes(draft_ids=draft_ids, by=request.user, seen=request.POST.get("review", ""))
        messages.success(request, _("%(count)s change(s) reviewed.") % {"count": len(reviewed)})
        return redirect(request.get_full_path())


class ShownForm(Form):
    # A draft that was made after the page was drawn is not in its count, so it is left.
    newest = forms.IntegerField(widget=forms.HiddenInput, min_value=0, max_value=10**15)


class WithdrawalForm(ShownForm, ReasonForm):
    pass


@allow(read=STAFF, change=STAFF)
def withdraw(request: SignedInRequest) -> HttpResponse:
    return _confirming(
        request,
        WithdrawalForm,
        withdrawable(filtered_drafts(request)),
        lambda draft_ids, data: withdraw_drafts(draft_ids=draft_ids, reason=data["reason"], by=request.user),
        title=_("Withdraw these drafts"),
        lead=_("Nothing is issued, and no input changes. Running month-end for their month drafts them again."),
        submit=_("Withdraw"),
        done=_("The drafts have been withdrawn."),
    )


@allow(read=STAFF, change=STAFF)
def take_over(request: SignedInRequest) -> HttpResponse:
    return _confirming(
        request,
        ShownForm,
        calculated_by_managers(filtered_drafts(request)).exclude(prepared_by=request.user),
        lambda draft_ids, _data: take_over_drafts(draft_ids=draft_ids, by=request.user)[-1],
        title=_("Take them over"),
        lead=_(
            "They are calculated again under your name, so that the manager can approve them. This is not a review."
        ),
        submit=_("Take them over"),
    )


def _confirming(
    request: SignedInRequest,
    form_class: type[ShownForm],
    drafts: QuerySet[Draft],
    action: Callable[[list[int], dict[str, Any]], Any],
    **context: Any,
) -> HttpResponse:
    touched = with_companions(list(drafts.values_list("pk", flat=True)))
    return form_page(
        request,
        form_class(initial=drafts.aggregate(newest=Max("pk", default=0)), **posted(request)),
        lambda data: action(list(drafts.filter(pk__lte=data["newest"]).values_list("pk", flat=True)), data),
        facts=[
            (_("Number of drafts"), figures.number(touched.count())),
            (_("Total"), total_summary(touched)["summary"]),
        ],
        cancel=reverse("drafts"),
        **context,
    )
