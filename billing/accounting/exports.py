"""`export journal`."""

import re
import sys
from typing import Any, BinaryIO

from django.contrib.auth.models import User
from django.utils.translation import gettext as _

from backoffice import audit
from backoffice.command import read_argument
from backoffice.errors import Code, Refused
from backoffice.file_store import read_kept, require_kept
from backoffice.roles import EVERYONE, Role, require_role, role_of
from backoffice.tables.cells import parse_date
from billing.accounting.batches import export_journal, vouchers_for, write_journal
from billing.models.accounting import ExportBatch


def export(what: str, options: dict[str, Any], out: BinaryIO, by: User) -> None:
    require_role(by, EVERYONE)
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
