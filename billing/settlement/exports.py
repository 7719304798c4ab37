"""`export balances` and `export payments`."""

from collections.abc import Iterator
from datetime import date
from typing import Any, BinaryIO

from django.contrib.auth.models import User
from django.db.models import prefetch_related_objects

from backoffice import audit
from backoffice.bulk import batched
from backoffice.clock import today
from backoffice.command import read_argument
from backoffice.roles import EVERYONE, require_role
from backoffice.tables.cells import parse_date
from backoffice.tables.output_files import write_csv
from billing.models.charges import heavy_fields
from billing.settlement.balances import balances_on, interest_by, was_late
from billing.settlement.payment_imports import HEADINGS, payment_rows

BALANCE_COLUMNS = (
    *("number", "document", "contract", "schedule", "first_day", "total", "paid", "outstanding", "interest"),
    *("written_off", "party", "direction", "obligation_on", "due_on"),
)


def export(what: str, options: dict[str, Any], out: BinaryIO, by: User) -> None:
    require_role(by, EVERYONE)
    if what == "payments":
        write_csv(out, list(HEADINGS), payment_rows())
        audit.record("export.written", what, by=by)
        return
    as_of = read_argument(parse_date, options["as_of"]) if options.get("as_of") else today()
    write_csv(out, BALANCE_COLUMNS, _balance_rows(as_of))
    audit.record("export.written", what, by=by, after={"as_of": as_of})


def _balance_rows(as_of: date) -> Iterator[tuple[Any, ...]]:
    rows = balances_on(as_of).select_related("document__contract", "document__schedule", "party")
    for batch in batched(rows.defer(*heavy_fields("document__")).order_by("document__number").iterator(2000), 2000):
        prefetch_related_objects([row for row in batch if was_late(row, as_of)], "allocations")
        for row in batch:
            document = row.document
            yield (
                *(document.number, document.kind, document.contract.code, document.schedule.code, document.first_day),
                *(row.total, row.paid_then, row.owed_then, interest_by(row, as_of), row.written_off_then),
                *(row.party.code, row.direction, row.obligation_on, row.due_on),
            )
