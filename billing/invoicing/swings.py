"""How far a draft has moved from what was last issued, why, and whether that is enough to flag it."""

from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from django.db.models import BigIntegerField, Case, F, OuterRef, Q, QuerySet, Subquery, When
from django.db.models.functions import Abs, Coalesce

from billing.models import BilledPeriod, CompanyProfile, Document, DocumentKind, Draft
from tariffs.rating.fuel import FUEL_LABEL
from tariffs.rating.results import Line, total_sen


def billed_before() -> QuerySet[BilledPeriod]:
    """For a subquery: the invoices that stand for the same charge's earlier periods, latest first."""
    same = {name: OuterRef(name) for name in ("contract", "schedule", "party")}
    earlier = BilledPeriod.objects.filter(**same, first_day__lt=OuterRef("first_day"), cancelled_fingerprint="")
    return earlier.order_by("-first_day")


def with_change(drafts: QuerySet[Draft]) -> QuerySet[Any]:
    """Adds the total that was `last_issued`, the `change` from it, and whether that `is_swing`.

    An invoice is compared with the one before it, its `month_before`; a correction, with what it corrects.
    """
    is_invoice, limit = Q(kind=DocumentKind.INVOICE), CompanyProfile.current().swing_percent
    yen: Any = BigIntegerField()
    total_before = Subquery(billed_before().values("total")[:1], yen)
    corrected = F("total_after") - F("total")
    return (
        drafts.annotate(month_before=Case(When(is_invoice, then=total_before), output_field=yen))
        .annotate(last_issued=Case(When(is_invoice, then=total_before), default=corrected, output_field=yen))
        .annotate(change=Coalesce("total_after", "total", output_field=yen) - F("last_issued"))
        .alias(swing=Abs("change", output_field=yen) * 100 - F("last_issued") * limit)
        .annotate(is_swing=Case(When(Q(swing__gte=0) & ~Q(total=0), then=True), default=False))
    )


class Split(NamedTuple):
    """A draft's difference from an issued document, in yen. `other` is added tax, rounding and a penalty's cover."""

    issued: Document
    quantity: int
    rate: int
    fuel: int
    other: int


def split_of(draft: Draft) -> Split | None:
    """Quantities move at the old prices; then the rates and the fuel adjustment move on the new quantities."""
    if not draft.is_rated or draft.is_reissue:
        return None
    earlier = Draft.objects.filter(pk=draft.pk).values(latest=Subquery(billed_before().values("latest")[:1]))
    issued = draft.previous or Document.objects.filter(pk__in=earlier).first()
    if issued is None:
        return None
    old, new = _priced(issued.lines), _priced(draft.lines)
    quantity = rate = fuel = Fraction()
    for key in {*old, *new}:
        (old_volume, old_yen), (volume, yen) = old[key], new[key]
        at_old_price = old_yen * volume / old_volume if old_volume else yen
        quantity += at_old_price - old_yen
        if key[0]:
            fuel += yen - at_old_price
        else:
            rate += yen - at_old_price
    parts = [round(part) for part in (quantity, rate, fuel)]
    other = draft.standing_amounts.total - issued.standing_amounts.total - sum(parts)
    return Split(issued, parts[0], parts[1], parts[2], other)


def _priced(lines: Sequence[Line]) -> dict[tuple[bool, str, str], list[Fraction]]:
    """The volume and the yen of what is priced, by whether it is the fuel adjustment and what it measures."""
    sums: dict[tuple[bool, str, str], list[Fraction]] = defaultdict(lambda: [Fraction(), Fraction()])
    sign = -1 if total_sen(list(lines)) < 0 else 1
    for line in lines:
        if line.quantity is not None and line.amount_sen is not None:
            volume = Fraction(line.quantity) * Fraction(line.days or 1, line.divisor or 1)
            entry = sums[line.label == FUEL_LABEL, line.column, line.unit]
            entry[0] += volume
            entry[1] += sign * Fraction(line.amount_sen, 100)
    return sums
