"""Master data as files that load again unchanged, and blank templates."""

from collections.abc import Iterator
from typing import Any, BinaryIO

from django.contrib.auth.models import User
from django.db import models
from django.utils.translation import gettext as _

from backoffice import audit
from backoffice.errors import Refused
from backoffice.fields import MonthField
from backoffice.roles import EVERYONE, require_role
from backoffice.tables.output_files import write_csv
from contracts.files.kinds import MASTER_KINDS, MasterKind
from contracts.files.resources import MasterResource


def stored_rows(kind: MasterKind) -> Iterator[list[Any]]:
    resource = MasterResource(kind)
    return map(resource.export_resource, resource.get_queryset().iterator(chunk_size=2000))


def text_columns(kind: MasterKind) -> list[int]:
    """Those that a spreadsheet must not turn into numbers."""
    fields = enumerate(kind.fields.values())
    return [at for at, field in fields if field.is_relation or isinstance(field, models.CharField | MonthField)]


def export(what: str, options: dict[str, Any], out: BinaryIO, by: User) -> None:
    require_role(by, EVERYONE)
    if what not in MASTER_KINDS:
        known = ", ".join(["charges", "invoices", "balances", "payments", "journal", *MASTER_KINDS])
        raise Refused(_("“%(what)s” cannot be exported. Choose from: %(known)s") % {"what": what, "known": known})
    write_csv(out, list(MASTER_KINDS[what].fields), stored_rows(MASTER_KINDS[what]))
    audit.record("export.written", what, by=by)
