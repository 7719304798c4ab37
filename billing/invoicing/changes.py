"""The changes of input behind drafts: those that bear on a draft's days, and that no issued document has carried."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from datetime import datetime
from typing import Any, NamedTuple

import msgspec
from django.contrib.auth.models import User
from django.db.models import BigIntegerField, CharField, OuterRef, Q, QuerySet, Subquery
from django.db.models.functions import Cast, Coalesce

from backoffice.bulk import among
from backoffice.models import AuditEntry
from billing.charging.pins import Source
from billing.invoicing.change_history import EVERY_CHARGE, OF_CONTRACTS, OF_TARIFFS, record_changes, upload_changes
from billing.invoicing.input_changes import InputChange
from billing.invoicing.swings import billed_before
from billing.models import Document, Draft, Review
from contracts.models import Upload
from tariffs.book import RateBook
from tariffs.models import ScheduleVersion
from tariffs.periods import Period

Behind = dict[int, list[InputChange]]


class _Issue(NamedTuple):
    at: datetime
    days: Period


class _Sources(msgspec.Struct):
    """The part of a draft's pinned inputs that names the series it read."""

    sources: tuple[Source, ...] = ()


def changes_behind(drafts: QuerySet[Draft], *, author: User | None = None) -> Behind:
    """By draft id, oldest first. Only month-end's drafts have any: the others are their preparer's own request."""
    uploads = Upload.objects.filter(loaded_by=author) if author else Upload.objects.all()
    return _behind(drafts, (*OF_CONTRACTS, *OF_TARIFFS), uploads, author)


def flagged_changes(drafts: QuerySet[Draft]) -> Behind:
    """Only the changed rates and the half-hours fixed by hand, which are quick to find for any number of drafts."""
    return _behind(drafts, (ScheduleVersion,), Upload.objects.filter(kind=Upload.Kind.FIX), None)


def distinct_changes(behind: Behind) -> list[InputChange]:
    return sorted({change for changes in behind.values() for change in changes}, key=_in_order)


def _behind(drafts: QuerySet[Draft], models: Sequence[Any], uploads: QuerySet[Upload], author: User | None) -> Behind:
    drafts, book = drafts.filter(origin=Draft.Origin.MONTH_END).order_by(), RateBook()
    changes = [*record_changes(drafts, book, models, author), *upload_changes(drafts, uploads)]
    if not changes:
        return {}
    by_scope = defaultdict(list)
    for change in changes:
        for scope, days in change.reaches:
            by_scope[scope].append((change, days))
    rows = list(
        drafts.annotate(
            invoice=Coalesce("original", Subquery(billed_before().values("pk")[:1]), output_field=BigIntegerField())
        ).values_list(
            *("pk", "contract_id", "schedule_id", "contract__type", "first_day", "last_day"),
            *("inputs_json", "original_id", "invoice"),
            named=True,
        )
    )
    issues, behind = _last_issues({row.invoice for row in rows}), {}
    for row in rows:
        period, issue = Period.through(row.first_day, row.last_day), issues.get(row.invoice)
        if issue and row.original_id:
            period = Period(min(period.start, issue.days.start), max(period.end, issue.days.end))
        found = {
            change
            for scope in _scopes(row, book)
            for change, days in by_scope.get(scope, ())
            # One that was entered ahead of its days is still new, although an invoice has been issued since.
            if days & period and not (issue and change.at < issue.at and days & issue.days)
        }
        for change in found:
            change.draft_count += 1
        if found:
            behind[row.pk] = sorted(found, key=_in_order)
    _note_reviewers(distinct_changes(behind))
    return behind


def _in_order(change: InputChange) -> tuple[datetime, tuple[str, int]]:
    return change.at, change.key


def _scopes(row: Any, book: RateBook) -> Iterator[Hashable]:
    """What a draft reads."""
    rules = book.schedules[row.schedule_id].rules
    yield from (EVERY_CHARGE, ("schedule", row.schedule_id), ("attached", row.contract_id, row.schedule_id))
    for use in ("", *rules.uses, *(["reading_days"] if rules.follows_reading_days(row.contract__type) else [])):
        yield from (("records", row.contract_id, use), ("uses", use))
    for source in msgspec.json.decode(row.inputs_json or "{}", type=_Sources).sources:
        need = source.need
        yield need.owner, row.contract_id if need.owner == "contract" else None, need.code, need.series


def _last_issues(invoice_ids: set[int | None]) -> Mapping[int, _Issue]:
    """When each invoice was last issued from its inputs. A cancellation or a reissue does not look at them."""
    issued = AuditEntry.objects.filter(
        subject_type=Document.sealed_as, subject_id=Cast(OuterRef("pk"), CharField()), action="document.issued"
    )
    rows = (
        Document.objects.filter(Q(pk__in=among(invoice_ids)) | Q(original__in=among(invoice_ids)))
        .filter(is_cancellation=False, purpose="")
        .annotate(at=Subquery(issued.values("at")[:1]))
        .order_by("number")
        .values_list("pk", "original_id", "at", "first_day", "last_day")
    )
    return {original or pk: _Issue(at, Period.through(first, last)) for pk, original, at, first, last in rows if at}


def _note_reviewers(changes: Sequence[InputChange]) -> None:
    reviews = Review.objects.filter(number__in=among({change.number for change in changes}))
    reviewers = {(row[0], row[1]): row[2] for row in reviews.values_list("source", "number", "reviewed_by__username")}
    for change in changes:
        change.reviewer = reviewers.get(change.key, "")
