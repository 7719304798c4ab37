"""A penalty already charges for the evaded amount, so a later correction must leave that amount out."""

from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

from django.db.models import F, Q
from django.utils.translation import gettext_noop

from backoffice.bulk import among
from billing.invoicing.calculation import Calculation, amounts_for
from billing.models import Document
from billing.models.charges import Charge, encode_lines
from billing.models.penalties import PenaltyShare
from tariffs.rating.results import Line, total_sen

COVER_LABEL = gettext_noop("Less the amount covered by a penalty")


class Cover(NamedTuple):
    """Both amounts are sums of lines, in yen: before any tax that is added."""

    billed: int
    evaded: int
    penalty_number: str


def covers_of(contract_ids: Collection[int]) -> dict[int, Cover]:
    """By invoice id, for penalties that are issued and not cancelled."""
    shares = PenaltyShare.objects.filter(
        live_penalty("penalty__document__"), invoice__contract_id__in=among(contract_ids)
    )
    covers: dict[int, Cover] = {}
    for share in shares.select_related("penalty__document").order_by("pk"):
        assert share.penalty.document is not None
        earlier = covers.get(share.invoice_id, Cover(share.billed_lines, 0, ""))
        numbers = f"{earlier.penalty_number} {share.penalty.document}".strip()
        covers[share.invoice_id] = Cover(earlier.billed, earlier.evaded + share.evaded_lines, numbers)
    return covers


def mark_covered_charges(documents: Sequence[Document]) -> None:
    """Issuing or cancelling a penalty changes what its invoices' corrections should come to."""
    penalties = [document.original_id or document.pk for document in documents if not document.inputs_json]
    charges = Charge.objects.filter(
        invoice__in=PenaltyShare.objects.filter(penalty__document__in=penalties).values("invoice")
    )
    charges.exclude(fingerprint=F("invoice__fingerprint")).update(freshness=Charge.Freshness.STALE)


def live_penalty(prefix: str) -> Q:
    cancelled = Document.objects.filter(is_cancellation=True).values("original_id")
    return Q(**{f"{prefix}isnull": False}) & ~Q(**{f"{prefix}in": cancelled})


def less_cover(calculation: Calculation, cover: Cover) -> dict[str, Any]:
    """The figures with one more line, which takes off as much of the increase as the penalty has charged for."""
    assert calculation.outcome is not None and calculation.pinned is not None
    lines = calculation.outcome.lines
    covered = min(cover.evaded, total_sen(lines) // 100 - cover.billed)
    if covered <= 0:
        return {}
    lines = [
        *lines,
        Line(COVER_LABEL, -covered * 100, clause="4", note=cover.penalty_number),
    ]
    total, tax = amounts_for(calculation.pinned.facts, lines)
    return {"lines_json": encode_lines(lines), "total": total, "tax": tax}
