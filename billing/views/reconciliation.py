"""The journal's bank account beside the bank's own balance."""

from collections.abc import Sequence

from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import render
from django.utils.translation import gettext as _

from backoffice.access import allow
from backoffice.clock import today
from backoffice.locks import snapshot
from backoffice.pages import asked
from backoffice.tables.cells import parse_date
from backoffice.tables.output_files import download
from billing.banking.reconciliation import KINDS, last_stated_day, reconcile


@allow()
def reconciliation_page(request: HttpRequest) -> HttpResponseBase:
    with snapshot():
        found = reconcile(asked(request, "as_of", parse_date, last_stated_day() or today()))
    if (file_format := request.GET.get("export")) in ("csv", "xlsx"):
        rows: list[Sequence[object]] = [
            [_("Bank account in the journal"), found.as_of, "", found.journal],
            *((str(KINDS[item.kind][0]), item.on, item.label, item.amount) for item in found.items),
            [_("Unexplained"), None, "", found.unexplained],
            [_("Balance at the bank"), found.as_of, "", found.bank],
        ]
        header = [_("Kind"), _("Date"), _("Item"), _("Amount")]
        return download(f"reconciliation-{found.as_of}", file_format, header, rows)
    lead = _("The bank account in the journal, and each thing that makes the bank's own balance differ from it.")
    return render(request, "billing/reconciliation.html", {"title": _("Reconciliation"), "lead": lead, "found": found})
