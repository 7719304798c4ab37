"""`export journal` and `export receivables`."""

import re
import sys
from collections.abc import Iterator
from datetime import date
from typing import Any, BinaryIO

from django.contrib.auth.models import User
from django.utils.translation import gettext as _

from backoffice import audit
from backoffice.clock import today
from backoffice.command import read_argument
from backoffice.errors import Code, Refused
from backoffice.file_store import read_kept, require_kept
from backoffice.locks import snapshot
from backoffice.roles import EVERYONE, Role, require_role, role_of
from backoffice.tables.cells import parse_date
from backoffice.tables.output_files import write_csv
from billing.accounting.batches import export_journal, vouchers_for, write_journal
from billing.accounting.receivables import party_balances
from billing.models.accounting import ExportBatch
from contracts.models import Party


def export(what: str, options: dict[str, Any], out: BinaryIO, by: User) -> None:
    require_role(by, EVERYONE)
    if what == "receivables":
        as_of = read_argument(parse_date, options["as_of"]) if options.get("as_of") else today()
        with snapshot():
            write_csv(out, ["party", "direction", "balance"], _receivables(as_of))
        audit.record("export.written", what, by=by, after={"as_of": as_of})
        return
    first_day, last_day = (
        read_argument(parse_date, options[name]) if options.get(name) else None for name in ("from", "to")
    )
    if first_day and last_day and last_day < first_day:
        raise Refused(_("The last day comes before the first."))
    target = options.get("format") or "generic"
    choice: dict[str, Any] = {
        "target": target,
        "first_day": first_day,
        "last_day": last_day,
        "only_new": bool(options.get("new")),
    }
    if number := options.get("batch"):
        batch = ExportBatch.objects.filter(pk=number).first() if re.fullmatch("[0-9]{1,15}", number) else None
        if batch is None:
            raise Refused(_("There is no export batch %(number)s.") % {"number": number}, code=Code.NOT_FOUND)
    elif role_of(by) == Role.AUDITOR:
        # A batch would change what counts as new, and auditors change nothing.
        write_journal(out, target, vouchers_for(**choice))
        audit.record("export.written", what, by=by)
        return
    else:
        batch = export_journal(**choice, by=by)
    require_kept(batch.digest, batch.file_name)
    out.writelines(read_kept(batch.digest))
    if batch.notes:
        print(batch.notes, file=sys.stderr)


def _receivables(as_of: date) -> Iterator[tuple[str, str, int]]:
    balances = {direction: party_balances(direction, as_of=as_of) for direction in ("in", "out")}
    for party_id, code in Party.objects.values_list("pk", "code"):
        yield from ((code, direction, owed[party_id]) for direction, owed in balances.items() if party_id in owed)
