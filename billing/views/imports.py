"""Importing master data and payments, with a preview, and exporting them."""

from collections.abc import Iterable, Sequence
from typing import Any

from django import forms
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect, render
from django.utils import translation
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from backoffice import audit, inbox
from backoffice.access import SignedInRequest, allow
from backoffice.clock import today
from backoffice.errors import Refused
from backoffice.forms import FilesField, Form, posted
from backoffice.jobs import start_job
from backoffice.pages import address, form_page
from backoffice.roles import STAFF
from backoffice.tables.output_files import download
from billing.imports import KINDS
from billing.settlement.payment_imports import HEADINGS, payment_rows, preview_payments
from contracts.files.exports import stored_rows, text_columns
from contracts.files.imports import preview_master
from contracts.files.kinds import MASTER_KINDS

CHOICES = [(key, KINDS[key]) for key in (*MASTER_KINDS, "payments")]


class ImportForm(Form):
    kind = forms.ChoiceField(label=_("Kind"), choices=CHOICES)
    uploads = FilesField(
        help_text=_("CSV, tab-separated or Excel files, or a ZIP of them. Nothing is stored until you confirm.")
    )


@allow(change=STAFF)
def imports(request: SignedInRequest) -> HttpResponse:
    return form_page(
        request,
        ImportForm(initial={"kind": request.GET.get("kind")}, **posted(request)),
        lambda data: address("import-preview", data["kind"], inbox.receive(data["uploads"])),
        template="billing/imports.html",
        title=_("Import and export"),
        lead=_("A row with a known key updates that record. A file is loaded whole, or not at all."),
        kinds=CHOICES,
    )


@allow(read=STAFF, change=STAFF)
def preview(request: SignedInRequest, kind: str, token: str) -> HttpResponse:
    files = inbox.waiting_files(token)
    context = {
        "title": f"{_('Preview')}: {_label(kind)}",
        "lead": ", ".join(file.name for file in files[:5]),
        "kind": kind,
    }
    if request.method == "POST":
        return redirect(start_job("load", by=request.user, subject=files[0].name, kind=kind, token=token))
    try:
        loaded = (
            preview_payments(files, today=today()) if kind == "payments" else preview_master(MASTER_KINDS[kind], files)
        )
    except Refused as refusal:
        return render(request, "billing/import_preview.html", context | {"faults": refusal.messages})
    return render(request, "billing/import_preview.html", context | {"loaded": loaded})


@allow()
def export(request: HttpRequest, kind: str) -> HttpResponseBase:
    """Headings are Japanese, and the file loads again as it is. With `blank`, it is a template."""
    _label(kind)
    headings = HEADINGS if kind == "payments" else MASTER_KINDS[kind].headings
    with translation.override("ja"):
        header = [str(labels[0]) for labels in headings.values()]
    rows: Iterable[Sequence[Any]] = []
    if "blank" not in request.GET:
        rows = payment_rows() if kind == "payments" else stored_rows(MASTER_KINDS[kind])
        audit.record("export.written", kind)
    as_text = [0, 1, 5] if kind == "payments" else text_columns(MASTER_KINDS[kind])
    return download(kind, "xlsx" if request.GET.get("export") == "xlsx" else "csv", header, rows, text_columns=as_text)


def _label(kind: str) -> StrOrPromise:
    if kind not in dict(CHOICES):
        raise Http404
    return KINDS[kind]
