"""`export charges` and `export invoices`."""

from typing import Any, BinaryIO

from django.contrib.auth.models import User
from django.db.models import QuerySet

from backoffice import audit
from backoffice.roles import EVERYONE, require_role
from backoffice.tables.output_files import write_csv
from billing.models import Charge, Document

CHARGE_COLUMNS = {
    "contract": "contract__code",
    "schedule": "schedule__code",
    **{
        name: name
        for name in ("first_day", "last_day", "direction", "total", "tax", "obligation_on", "due_on", "status")
    },
}
INVOICE_COLUMNS = {
    "number": "number",
    "document": "kind",
    "party": "party__code",
    "contract": "contract__code",
    "schedule": "schedule__code",
    **{name: name for name in ("first_day", "total", "tax", "issued_on", "due_on", "last_day", "direction")},
    "original": "original__number",
}


def export(what: str, options: dict[str, Any], out: BinaryIO, by: User) -> None:
    require_role(by, EVERYONE)
    rows: QuerySet
    if what == "charges":
        calculated = Charge.objects.exclude(status=Charge.Status.BLOCKED)
        rows, columns = calculated.order_by("month", "contract__code", "schedule__code", "first_day"), CHARGE_COLUMNS
    else:
        rows, columns = Document.objects.order_by("number"), INVOICE_COLUMNS
    write_csv(out, list(columns), rows.values_list(*columns.values()).iterator())
    audit.record("export.written", what, by=by)
