"""How far a draft has moved from the month before, and whether that is enough to flag it."""

from datetime import date
from typing import Any

from django.db import models
from django.db.models import Case, F, OuterRef, QuerySet, Subquery, Sum, Value, When
from django.db.models.functions import Abs

from billing.models import Charge, CompanyProfile, DocumentKind, Draft
from tariffs.periods import add_months


def with_change(drafts: QuerySet[Draft]) -> QuerySet[Any]:
    """Adds the same charge's total the `month_before`, the `change` from it, and whether that `is_swing`."""
    months = set(Draft.objects.values_list("month", flat=True).distinct())
    before = Case(*(When(month=month, then=Value(add_months(month, -1))) for month in months), default=Value(date.min))
    charges = Charge.objects.filter(
        contract=OuterRef("contract"), schedule=OuterRef("schedule"), month=OuterRef("earlier")
    ).exclude(status=Charge.Status.CANCELLED)
    total_before = Subquery(
        charges.values("contract").annotate(sum=Sum("total")).values("sum"), models.BigIntegerField()
    )
    limit = CompanyProfile.current().swing_percent
    return (
        drafts.alias(earlier=before)
        .annotate(month_before=Case(When(kind=DocumentKind.INVOICE, then=total_before)))
        .annotate(change=F("total") - F("month_before"))
        .alias(swing=Abs("change") * 100 - F("month_before") * limit)
        .annotate(is_swing=Case(When(swing__gte=0, then=True), default=False))
    )
