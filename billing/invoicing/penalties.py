"""違約金 (補給 4): a multiple of the amount that a party evaded."""

from collections.abc import Sequence
from datetime import date

from django.db.models import F

from billing.models import Draft
from billing.models.penalties import PenaltyShare


def outdated(drafts: Sequence[Draft], _on: date) -> set[int]:
    """Those whose invoices have been corrected since: the correction may have billed the same sum."""
    shares = PenaltyShare.objects.filter(penalty__draft__in=drafts).exclude(invoice__standing__latest=F("latest"))
    return set(shares.values_list("penalty__draft_id", flat=True))
