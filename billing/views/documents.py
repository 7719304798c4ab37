"""Issued documents: searching them, one's page, its PDF, and cancelling it."""

from typing import Any, ClassVar

import django_tables2 as tables
from django.db.models import Q, QuerySet
from django.http import HttpRequest, HttpResponse, HttpResponseBase, StreamingHttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.utils.http import content_disposition_header
from django.utils.translation import gettext_lazy as _

from backoffice import audit
from backoffice.access import SignedInRequest, allow
from backoffice.clock import today
from backoffice.filters import ChoiceFilter, DayFilter, NumberFilter
from backoffice.forms import ReasonForm, posted
from backoffice.lists import ListPage, YenColumn
from backoffice.pages import address, asked, form_page
from backoffice.roles import NOBODY, STAFF
from backoffice.tables.cells import parse_date
from billing.charging.staleness import changed_charges
from billing.invoicing.cancellation import can_be_cancelled, draft_cancellation, reinstate
from billing.invoicing.reissue import can_be_reissued, draft_reissue
from billing.invoicing.transfers import draft_transfer, most_to_move
from billing.models import BilledPeriod, Document, DocumentKind, Draft, Obligation, Penalty, heavy_fields
from billing.printing.archives import zip_of
from billing.printing.documents import file_name, pdf_of
from billing.settlement.accrual import draft_interest_note, quote_interest
from billing.views.balances import obligation_status
from billing.views.columns import NOWRAP, PaperFilter, PaperTable, total_summary
from billing.views.explanation import explained
from billing.views.requests import TransferForm
from tariffs.models import Direction


class DocumentTable(PaperTable):
    number = tables.Column(_("No."), linkify=True)
    kind = tables.Column(_("Document"), attrs=NOWRAP)
    party = tables.Column(_("Party"), linkify=True, order_by="party__code")
    tax = YenColumn(_("Tax"))
    issued_on = tables.DateColumn(verbose_name=_("Issue date"))
    due_on = tables.DateColumn(verbose_name=_("Due date"))

    class Meta:
        sequence = ("number", "kind", "party", "...")

    def render_number(self, record: Document) -> str:
        return record.printed_number

    def render_party(self, record: Document) -> str:
        return record.names["party"]["name"]


class DocumentFilter(PaperFilter):
    """電子帳簿保存法: by a range of dates, a range of amounts and the party, in any combination."""

    kind = ChoiceFilter(label=_("Document"), choices=DocumentKind.choices)
    direction = ChoiceFilter(label=_("Who pays"), choices=Direction.choices)
    number = NumberFilter(label=_("No."))
    issued_from = DayFilter("issued_on", "gte", label=_("Issued from"))
    issued_to = DayFilter("issued_on", "lte", label=_("Issued to"))
    period_from = DayFilter("last_day", "gte", label=_("Supplied from"))
    period_to = DayFilter("first_day", "lte", label=_("Supplied to"))
    total_from = NumberFilter("total", "gte", label=_("Amount from"))
    total_to = NumberFilter("total", "lte", label=_("Amount to"))


class DocumentList(ListPage):
    title = _("Issued documents")
    empty_text = _("Nothing has been issued yet. A manager issues drafts by approving them.")
    export_name = "documents"
    table_class = DocumentTable
    filterset_class = DocumentFilter
    template_name = "billing/documents.html"

    def rows(self) -> QuerySet[Document]:
        return (
            Document.objects.select_related("contract", "party", "schedule").defer(*heavy_fields()).order_by("-number")
        )

    def context(self, rows: QuerySet[Document]) -> dict[str, Any]:
        return total_summary(rows)

    def get(self, request: HttpRequest, **route: Any) -> HttpResponseBase:
        if request.GET.get("export") != "zip":
            return super().get(request, **route)
        parts = zip_of(self.filtered()[1])
        audit.record("export.pdf", request.GET.urlencode())
        return StreamingHttpResponse(
            parts,
            content_type="application/zip",
            headers={"Content-Disposition": 'attachment; filename="documents.zip"'},
        )


class PenaltyList(DocumentList):
    title = _("Penalties")
    lead = _("A multiple of the amount that a party evaded. Drafts wait with the other drafts.")
    empty_text = _("No penalty has been issued.")
    export_name = "penalties"
    filterset_class: ClassVar[Any] = PaperFilter
    buttons = ((_("Draft a penalty"), "penalty-new"),)

    def rows(self) -> QuerySet[Document]:
        return super().rows().filter(pk__in=Penalty.objects.values("document_id"))


def document_numbered(number: int) -> Document:
    return get_object_or_404(
        Document.objects.select_related("contract", "party", "schedule", "prepared_by", "approved_by"), number=number
    )


@allow()
def document_page(request: HttpRequest, number: int) -> HttpResponseBase:
    document = document_numbered(number)
    original, obligation = document.original or document, Obligation.objects.filter(document=document).first()
    related = Q(pk=original.pk) | Q(original=original) | Q(concerns=document) | Q(takes_over=document)
    related |= Q(pk=document.takes_over_id)
    context = {
        "title": f"{document.title} {document}",
        "party": document.party,
        "original": original,
        "related": Document.objects.filter(related).exclude(pk=document.pk).defer(*heavy_fields()).order_by("number"),
        "pending": Draft.objects.filter(Q(original=original) | Q(concerns=document) | Q(takes_over=document)).defer(
            *heavy_fields()
        ),
        "is_changed": changed_charges().filter(invoice=original).exists(),
        "can_be_reissued": can_be_reissued(original),
        "can_be_moved": most_to_move(document, today()),
        "can_be_cancelled": can_be_cancelled(original),
        "can_be_reinstated": BilledPeriod.objects.filter(pk=original.pk).exclude(cancelled_fingerprint="").exists(),
        "obligation": obligation,
        "vouchers": document.vouchers.all(),
        "penalty": Penalty.objects.filter(document=document).first(),
        "requests": document.requests.order_by("pk"),
    }
    if obligation:
        day = asked(request, "paid_on", parse_date, today())
        context |= {
            "status": obligation_status(obligation),
            "allocations": obligation.allocations.select_related("payment").order_by("on", "pk"),
            "paid_on": day,
            "quote": quote_interest(document=document, paid_on=day),
        }
        if amount := obligation.outstanding or obligation.written_off:
            payment = {"party": document.party.code, "direction": document.direction, "document": document.number}
            context["payment_address"] = address("payment-new", amount=amount, **payment)
    return explained(request, document, "billing/document.html", context)


@allow()
def document_pdf(request: HttpRequest, number: int) -> HttpResponse:
    document = document_numbered(number)
    return pdf_response(document, file_name(document))


def pdf_response(paper: Document | Draft, name: str) -> HttpResponse:
    return HttpResponse(
        pdf_of(paper),
        content_type="application/pdf",
        headers={"Content-Disposition": content_disposition_header(False, name) or ""},
    )


@allow(read=STAFF, change=STAFF)
def cancel_document(request: SignedInRequest, number: int) -> HttpResponse:
    document = document_numbered(number)
    return form_page(
        request,
        ReasonForm(**posted(request)),
        lambda data: draft_cancellation(original=document, reason=data["reason"], by=request.user),
        title=_("Cancel %(document)s") % {"document": document},
        lead=_("This drafts a correction to zero, for a manager to approve. The reason is printed on it."),
        submit=_("Draft the cancellation"),
        cancel=document.get_absolute_url(),
    )


@allow(read=STAFF, change=STAFF)
def reissue_document(request: SignedInRequest, number: int) -> HttpResponse:
    document = document_numbered(number)
    return form_page(
        request,
        ReasonForm(**posted(request)),
        lambda data: draft_reissue(original=document, reason=data["reason"], by=request.user),
        title=_("Reissue %(document)s") % {"document": document},
        lead=_("It is issued again with the party's present name and address. Its amount and dates stay as they are."),
        facts=[
            (_("As issued"), "{name} {address}".format(**document.names["party"])),
            (_("Now"), f"{document.party.name} {document.party.address}"),
        ],
        submit=_("Send for approval"),
        cancel=document.get_absolute_url(),
    )


@allow(read=STAFF, change=STAFF)
def move_document(request: SignedInRequest, number: int) -> HttpResponse:
    document = document_numbered(number)
    most = most_to_move(document, today())
    return form_page(
        request,
        TransferForm(initial={"amount": most}, **posted(request)),
        lambda data: draft_transfer(document=document, on=today(), by=request.user, **data),
        title=_("Move to another party"),
        lead=_("The other party takes over what is unpaid from the day of approval. Interest until then stays here."),
        facts=[(_("Party"), document.party), (_("Subject"), document), (_("At most"), f"¥{most:,}")],
        submit=_("Send for approval"),
        cancel=document.get_absolute_url(),
    )


@allow(read=NOBODY, change=STAFF)
def reinstate_document(request: SignedInRequest, number: int) -> HttpResponse:
    return redirect(reinstate(original=document_numbered(number), by=request.user))


@allow(read=NOBODY, change=STAFF)
def bill_interest(request: SignedInRequest, number: int) -> HttpResponse:
    return redirect(draft_interest_note(document=document_numbered(number), through=today(), by=request.user))
