"""The audit trail."""

from collections.abc import Iterator, Mapping
from datetime import date, datetime, timedelta
from typing import Any

import django_filters
import django_tables2 as tables
import msgspec
from django.db.models import QuerySet
from django.utils.html import format_html, format_html_join
from django.utils.translation import gettext_lazy as _

from backoffice.access import Rule
from backoffice.actor import Channel
from backoffice.audit import model_of
from backoffice.filters import ChoiceFilter, DayFilter, SearchFilter
from backoffice.lists import NOWRAP, NUMERIC, ListPage, Table
from backoffice.models import AuditEntry
from backoffice.roles import OVERSEERS
from backoffice.tables.cells import JAPAN

AREAS = {
    "master": _("Master data"),
    "import": _("Import"),
    "upload": _("Half-hourly data"),
    "month-end": _("Month-end"),
    "draft": _("Drafts"),
    "document": _("Issued documents"),
    "payment": _("Payments"),
    "bank": _("Bank statements"),
    "bank-account": _("Bank account"),
    "payment-file": _("Payment files"),
    "request": _("Requests"),
    "money": _("Adjustments"),
    "interest": _("Late interest"),
    "deposit": _("Deposits"),
    "voucher": _("Journal"),
    "month": _("Month close"),
    "export": _("Exports"),
    "books": _("Verification"),
    "backup": _("Backups"),
    "user": _("Users"),
    "login": _("Logins"),
}


# An action is an area and one of these. Where the second part is only a noun, the area says enough.
VERBS = {
    **dict.fromkeys(["added", "recorded", "posted", "made"], _("Recorded")),
    **dict.fromkeys(["written", "journal", "pdf", "downloaded"], _("Export")),
    **dict.fromkeys(["withdrawn", "withdrawal", "discarded"], _("Withdrawal")),
    **dict.fromkeys(["cancelled", "cancellation"], _("Cancellation")),
    **dict.fromkeys(["assigned", "linked"], _("Matched by hand")),
    "changed": _("Changed"),
    "deleted": _("Deleted"),
    "issued": _("Approve and issue"),
    "kept": _("PDF kept"),
    "returned": _("Return"),
    "reviewed": _("Reviewed"),
    "unreviewed": _("Issued without a review"),
    "resubmitted": _("Resubmit"),
    "reinstatement": _("Bill this period again"),
    "penalty": _("Penalty"),
    "interest": _("Interest note"),
    "fix": _("Fix on screen"),
    "proposed": _("Send for approval"),
    "approved": _("Approval"),
    "checked": _("Confirmed by a second person"),
    "rejected": _("Rejected"),
    "confirmed": _("Paid"),
    "ignored": _("Not billing's"),
    "requeued": _("Put back in the queue"),
    "undone": _("Undo"),
    "came-back": _("Returned by the bank"),
    "moved-back": _("Move them back"),
    "reissue": _("Reissue"),
    "release": _("Earmark released"),
    "transfer": _("Balance transfer"),
    "reversal": _("Reversal"),
    "refund": _("Refund"),
    "write-off": _("Write-off"),
    "waiver": _("Interest waiver"),
    "receipt": _("Receipt"),
    "top-up": _("Top-up"),
    "offset": _("Offset"),
    "closed": _("Closed"),
    "reopened": _("Reopened"),
    "sealed": _("Sealed"),
    "restored": _("Restored"),
    "succeeded": _("Succeeded"),
    "failed": _("Failed"),
    "ended": _("Log out"),
    "link-made": _("Password link"),
    "two-factor-on": _("Turn on two-factor login"),
    "two-factor-off": _("Turn off two-factor login"),
    "two-factor-reset": _("Reset two-factor login"),
    **dict.fromkeys(["recovery-code", "recovery-codes"], _("Recovery codes")),
    "wrong-code": _("Wrong verification code"),
    "password-changed": _("Change password"),
    "password-reset": _("Reset the password"),
}


def _labelled(subject_type: str, values: Mapping[str, Any]) -> Iterator[tuple[Any, Any]]:
    """With the labels of the subject's fields and choices, and a line for each of a group of figures."""
    model = model_of(subject_type)
    fields: dict[str, Any] = {key: at for at in model._meta.fields for key in (at.name, at.attname)} if model else {}
    for name, held in values.items():
        if isinstance(held, dict):
            yield from _labelled("", held)
        elif held not in ("", None) and (field := fields.get(name)):
            yield field.verbose_name, next((label for key, label in field.flatchoices if key == held), held)
        elif held not in ("", None):
            yield name, held


def _pairs(text: str) -> dict[str, Any]:
    try:
        return msgspec.json.decode(text or "{}", type=dict[str, Any])
    except msgspec.MsgspecError:
        return {"": text}


class AuditTable(Table):
    sequence = tables.Column(attrs=NUMERIC)
    subject_type = tables.Column(_("Kind"), attrs=NOWRAP)
    before = tables.Column(orderable=False)
    after = tables.Column(orderable=False)
    hash = tables.Column(visible=False)

    class Meta:
        model = AuditEntry
        fields = (
            "sequence",
            "at",
            "username",
            "channel",
            "action",
            "subject_type",
            "subject",
            "before",
            "after",
            "hash",
        )

    def render_action(self, value: str) -> str:
        area, _dot, verb = value.partition(".")
        words = (AREAS.get(area, ""), VERBS.get(verb, ""), value)
        return format_html('<span class="nowrap">{} <b>{}</b></span><br><code class="soft nowrap">{}</code>', *words)

    def render_subject_type(self, value: str) -> str:
        return str(model._meta.verbose_name) if (model := model_of(value)) else value

    def render_before(self, value: str, record: AuditEntry) -> str:
        filled = _labelled(record.subject_type, _pairs(value))
        return format_html_join("", '<div class="pair"><span>{}</span> {}</div>', filled)

    render_after = render_before

    def value_action(self, value: str) -> str:
        return value

    value_before = value_after = value_action


class AuditFilter(django_filters.FilterSet):
    q = SearchFilter(["subject", "before", "after", "action"])
    username = django_filters.CharFilter(label=_("User"))
    area = ChoiceFilter(label=_("Action"), choices=list(AREAS.items()), method="of_area")
    channel = ChoiceFilter(label=_("Channel"), choices=Channel.choices)
    since = DayFilter(label=_("From"), method="from_day")
    until = DayFilter(label=_("To"), method="through_day")

    def of_area(self, rows: QuerySet[AuditEntry], _name: str, area: str) -> QuerySet[AuditEntry]:
        return rows.filter(action__startswith=f"{area}.")

    def from_day(self, rows: QuerySet[AuditEntry], _name: str, day: date) -> QuerySet[AuditEntry]:
        return rows.filter(at__gte=datetime(day.year, day.month, day.day, tzinfo=JAPAN))

    def through_day(self, rows: QuerySet[AuditEntry], _name: str, day: date) -> QuerySet[AuditEntry]:
        return rows.filter(at__lt=datetime(day.year, day.month, day.day, tzinfo=JAPAN) + timedelta(days=1))


class AuditTrail(ListPage):
    access_rule = Rule(read=OVERSEERS)
    title = _("Audit trail")
    lead = _("Who did what, and when. Each entry's hash covers all the entries before it.")
    empty_text = _("Nothing has been recorded yet.")
    export_name = "audit-trail"
    table_class = AuditTable
    filterset_class = AuditFilter
    template_name = "backoffice/audit.html"

    def rows(self) -> QuerySet[AuditEntry]:
        return AuditEntry.objects.order_by("-pk")
