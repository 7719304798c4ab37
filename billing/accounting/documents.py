"""The vouchers of issued documents."""

from collections.abc import Sequence
from datetime import date
from typing import Any

from django.contrib.auth.models import User

from backoffice import figures
from backoffice.roles import STAFF, require_role
from billing.accounting.posting import Entry, post, posting
from billing.models.accounting import DeductibleShare, Posting, TaxUse, Voucher
from billing.models.documents import Document, DocumentKind
from tariffs.models import TaxMode


def post_documents(documents: Sequence[Document], *, by: User) -> None:
    """Called in the transaction that issues them."""
    require_role(by, STAFF)
    shares = list(DeductibleShare.objects.order_by("-starts_on").values_list("starts_on", "percent"))
    originals = Document.objects.filter(pk__in={document.original_id for document in documents if document.original_id})
    kinds = dict(originals.values_list("pk", "kind"))
    entries = (_entry(document, kinds.get(document.original_id or 0, document.kind), shares) for document in documents)
    post([entry for entry in entries if entry.postings], by=by)


def _entry(document: Document, root_kind: str, shares: Sequence[tuple[date, int]]) -> Entry:
    direction, day, subject = document.direction, document.issued_on, ""
    if root_kind == DocumentKind.INTEREST:
        kind, subject = Voucher.Kind.INTEREST, "延滞利息"
        postings = [posting(direction, "interest_receivable", "interest_accrued", document.total)]
    elif root_kind == DocumentKind.PENALTY:
        kind, subject = Voucher.Kind.PENALTY, "違約金"
        postings = [posting(direction, "receivable", "penalty_income", document.total)]
    else:
        kind, subject = Voucher.Kind.INVOICE if direction == "in" else Voucher.Kind.PURCHASE, document.schedule.name
        day, postings = document.last_day, _trade(document, shares)
    if document.original_id:
        kind, subject = Voucher.Kind.CORRECTION, f"{subject}{'取消' if document.is_cancellation else '修正'}"
    memo = f"{document.month:%Y/%m} {subject} No.{document.number}"
    return Entry(kind, day, document.party_id, memo, postings, document_id=document.pk)


def _trade(document: Document, shares: Sequence[tuple[date, int]]) -> list[Posting]:
    total, tax = document.total, document.tax
    if document.previous and (
        total * tax < 0 or abs(tax) > abs(total) or document.previous.tax_rate != document.tax_rate
    ):
        # No single posting can say this, so the old figures are taken out and the new ones put in.
        before = (document.previous, -(document.total_before or 0), -(document.tax_before or 0))
        amounts = [before, (document, document.total_after or 0, document.tax_after or 0)]
    else:
        amounts = [(document, total, tax)]
    return [
        posting(document.direction, "receivable", "sales", total, **_tax_fields(source, total, tax, shares))
        for source, total, tax in amounts
        if total
    ]


def _tax_fields(document: Document, total: int, tax: int, shares: Sequence[tuple[date, int]]) -> dict[str, Any]:
    if document.tax_mode == TaxMode.UNTAXED:
        return {}
    use, share = TaxUse.SALE.value, None
    if document.direction == "out":
        if not document.names["party"]["registration_number"]:
            share = next((percent for starts_on, percent in shares if starts_on <= document.last_day), None)
        use = TaxUse.PURCHASE.value if share is None else TaxUse.UNREGISTERED.value
    return {
        "tax": abs(tax),
        "tax_use": use if total > 0 else f"{use}-refund",
        "tax_rate": figures.number(document.tax_rate),
        "deductible": share,
    }
