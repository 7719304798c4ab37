"""A second person's look at changes of input, which lets their author approve the drafts that depend on them."""

import hashlib
from collections.abc import Collection, Sequence

from django.contrib.auth.models import User
from django.db.models import QuerySet
from django.utils.translation import gettext as _

from backoffice import audit
from backoffice.bulk import among, insert_many
from backoffice.errors import Code, Refused
from backoffice.locks import exclusive
from backoffice.roles import STAFF, SYSTEM_USERNAME, Role, require_role
from billing.invoicing.changes import Behind, changes_behind, distinct_changes
from billing.invoicing.input_changes import InputChange
from billing.models import Draft, Review


def unreviewed_changes(drafts: QuerySet[Draft], author: User) -> Behind:
    """That user's changes which nobody else has reviewed, by the drafts that depend on them."""
    behind = changes_behind(drafts, author=author)
    return {pk: left for pk, changes in behind.items() if (left := [c for c in changes if not c.reviewer])}


def managers_waiting(drafts: QuerySet[Draft]) -> list[str]:
    """The managers who cannot issue some of those drafts until their changes are reviewed."""
    managers = User.objects.filter(groups__name=Role.MANAGER, is_active=True)
    return [manager.username for manager in managers.order_by("username") if unreviewed_changes(drafts, manager)]


def open_to(reviewer: User, changes: Sequence[InputChange]) -> list[InputChange]:
    return [change for change in changes if not change.reviewer and change.author != reviewer.username]


def digest_of(changes: Sequence[InputChange]) -> str:
    return hashlib.sha256(repr([change.key for change in changes]).encode()).hexdigest()


def review_changes(*, draft_ids: Collection[int], by: User, seen: str | None = None) -> list[InputChange]:
    """Record that `by` has reviewed other people's changes behind those drafts, and return them.

    `seen` is the digest of those that a page showed, so that one made since is not passed unseen.
    """
    require_role(by, STAFF)
    if by.username == SYSTEM_USERNAME:
        raise Refused(_("A review is a person's. Name the reviewer with --by."), code=Code.SECOND_PERSON)
    with exclusive():
        changes = open_to(by, distinct_changes(changes_behind(Draft.objects.filter(pk__in=among(draft_ids)))))
        if changes and seen is not None and seen != digest_of(changes):
            raise Refused(_("The changes are no longer those that you saw. Look again."), code=Code.WRONG_STATE)
        reviews = [Review(source=change.key[0], number=change.number, reviewed_by=by) for change in changes]
        insert_many(reviews)
        audit.record_many(
            (
                audit.Event("draft.reviewed", review, after={"change": str(change)}, seal=True)
                for review, change in zip(reviews, changes, strict=True)
            ),
            by=by,
        )
    for change in changes:
        change.reviewer = by.username
    return changes
