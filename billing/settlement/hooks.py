"""What invoicing tells settlement, and asks of it."""

from collections.abc import Sequence
from datetime import date

from django.contrib.auth.models import User

from billing.models import Document, Draft


def documents_issued(issued: Sequence[tuple[Draft, Document]], *, by: User, on: date) -> None:
    """Called in the transaction that issues them, before the drafts are deleted."""


def outdated_interest_drafts(drafts: Sequence[Draft], on: date) -> set[int]:
    """The ids of interest drafts that no longer match the payments."""
    return set()
