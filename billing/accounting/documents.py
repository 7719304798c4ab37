"""The vouchers of issued documents."""

from collections.abc import Sequence
from datetime import date

from django.contrib.auth.models import User
from django.db.models import Max, Q
from django.db.models.functions import Coalesce

from backoffice import figures
from backoffice.roles import STAFF, require_role
from billing.accounting.posting import Entry, Owed, post, posting
from billing.accounting.purchase_tax import Treatment, Treatments
from billing.models.accounting import Posting, Voucher
from billing.models.documents import Document, DocumentKind
from tariffs.models import TaxMode


def post_documents(documents: Sequence[Document], *, by: User) -> None:
    """Called in the transaction that issues them."""
    require_role(by, STAFF)
    originals = {document.original_id for document in documents if document.original_id}
    kinds = dict(Document.objects.filter(pk__in=originals).values_list("pk", "kind"))
    last_booked, treatments = last_booked_days(originals), Treatments(documents)
    entries = []
    for document in documents:
        entry = _entry(document, kinds.get(document.original_id or 0, document.kind), treatments)
        # A period can move to an earlier day, but its correction is never booked before what it corrects.
        entries.append(entry._replace(on=max(entry.on, last_booked.get(document.original_id or 0, date.min))))
    post([entry for entry in entries if entry.postings], by=by)


def last_booked_days(original_ids: set[int]) -> dict[int, date]:
    """For each original, the latest own day of a voucher of it or of its corrections."""
    if not original_ids:
        return {}
    chains = Document.objects.filter(Q(pk__in=original_ids) | Q(original__in=original_ids))
    by_root = Voucher.objects.filter(document__in=chains).values_list(Coalesce("document__original", "document"))
    return dict(by_root.annotate(last=Max(Coalesce("belongs_on", "booked_on"))))


def _entry(document: Document, root_kind: str, treatments: Treatments) -> Entry:
    direction, day = document.direction, document.issued_on
    if root_kind == DocumentKind.INTEREST:
        kind, subject = Voucher.Kind.INTEREST, "延滞利息"
        postings = [posting(direction, "interest_receivable", "interest_accrued", document.total)]
    elif root_kind == DocumentKind.PENALTY:
        kind, subject = Voucher.Kind.PENALTY, "違約金"
        postings = [posting(direction, "receivable", "penalty_income", document.total)]
    elif root_kind == DocumentKind.TRANSFER:
        kind, subject = Voucher.Kind.TRANSFER, "残高振替"
        postings = [posting(direction, "receivable", "clearing", document.total)]
    else:
        kind, subject = Voucher.Kind.INVOICE if direction == "in" else Voucher.Kind.PURCHASE, document.schedule.name
        day, postings = document.last_day, _trade(document, treatments.of(document))
    if document.original_id:
        kind, subject = Voucher.Kind.CORRECTION, f"{subject}{'取消' if document.is_cancellation else '修正'}"
    memo = f"{document.month:%Y/%m} {subject} No.{document.number}"
    # Which obligations a decrease comes off is settlement's to say.
    owed = []
    if document.total > 0 and document.due_on:
        owed.append(Owed(direction, document.pk, root_kind == DocumentKind.INTEREST, document.due_on, document.total))
    return Entry(kind, day, document.party_id, memo, postings, document_id=document.pk, owed=owed)


def _trade(document: Document, treatment: Treatment) -> list[Posting]:
    (total_after, tax_after), total_before = document.standing_amounts, document.total_before or 0
    tax_after, tax_before = treatment.input_tax(tax_after), treatment.input_tax(document.tax_before or 0)
    total, tax = document.total, tax_after - tax_before
    if document.previous and (
        total * tax < 0 or abs(tax) > abs(total) or document.previous.tax_rate != document.tax_rate
    ):
        # No single posting can say this, so the old figures are taken out and the new ones put in.
        amounts = [(document.previous, -total_before, -tax_before), (document, total_after, tax_after)]
    else:
        amounts = [(document, total, tax)]
    return [_posting(source, total, tax, treatment) for source, total, tax in amounts if total]


def _posting(document: Document, total: int, tax: int, treatment: Treatment) -> Posting:
    if document.tax_mode == TaxMode.UNTAXED:
        return posting(document.direction, "receivable", "sales", total)
    return posting(
        document.direction,
        "receivable",
        "sales",
        total,
        tax=abs(tax),
        tax_use=treatment.use if total > 0 else f"{treatment.use}-refund",
        tax_rate=figures.number(document.tax_rate),
        deductible=treatment.share,
    )
