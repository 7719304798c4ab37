"""Every kind of file that can be loaded, in the order that they depend on each other."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import Any

from django.contrib.auth.models import User
from django.db import transaction
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from backoffice import inbox
from backoffice.clock import today
from backoffice.errors import Refused
from backoffice.jobs import JobKind, Progress
from backoffice.roles import STAFF, require_role
from backoffice.tables.input_files import InputFile
from contracts.files.kinds import MASTER_KINDS
from contracts.metering.parser.options import ReadOptions
from contracts.metering.series import SERIES_KINDS

KINDS: dict[str, StrOrPromise] = {
    **{key: kind.label for key, kind in MASTER_KINDS.items()},
    **{key: kind.label for key, kind in SERIES_KINDS.items()},
    "payments": _("Payments"),
    "bank": _("Bank statements"),
}
SUFFIXES = (".csv", ".xlsx", ".tsv", ".txt", ".zip", ".dat")


def files_in(folder: Path) -> tuple[dict[str, list[InputFile]], list[str]]:
    """By kind, and the names of the other files."""
    found: dict[str, list[InputFile]] = {kind: [] for kind in KINDS}
    others = []
    for path in sorted(path for path in folder.iterdir() if path.is_file() and not path.name.startswith((".", "~$"))):
        kind = path.stem.lower().replace("_", "-")
        if kind in found and path.suffix.lower() in SUFFIXES:
            found[kind].append(InputFile.at(path))
        else:
            others.append(InputFile.at(path).name)
    return {kind: files for kind, files in found.items() if files}, others


def load_files(
    kind: str,
    files: Sequence[InputFile],
    options: ReadOptions | None = None,
    *,
    today: date,
    by: User,
    watcher: Progress | None = None,
) -> list[str]:
    """Returns a summary, then any notes and warnings. Loaders are slow to import, so each waits for its use."""
    require_role(by, STAFF)
    if kind in SERIES_KINDS:
        from contracts.metering.uploads import load_series

        report, _upload = load_series(SERIES_KINDS[kind], files, options, by=by, watcher=watcher)
        return [report.summary(), *report.notes, *report.warnings]
    if options and options != ReadOptions():
        raise Refused(_("The options for half-hourly files do not apply to %(kind)s.") % {"kind": kind})
    if kind == "bank":
        from billing.banking.statements import load_statements

        return [load_statements(files, today=today, by=by).summary()]
    if kind == "payments":
        from billing.settlement.payment_imports import load_payments

        loaded = load_payments(files, today=today, by=by)
    else:
        from contracts.files.imports import load_master

        loaded = load_master(MASTER_KINDS[kind], files, by=by)
    return [loaded.summary(), *loaded.notes]


class Load(JobKind):
    """Arguments: the `kind`, and the `token` of files in the inbox. Half-hourly files have a job of their own."""

    key = "load"
    label = _("Import")
    result_template = "billing/jobs/load.html"

    def run(self, **_step: Any) -> dict[str, Any]:
        files = inbox.waiting_files(self.job.arguments["token"])
        return {"told": load_files(self.job.arguments["kind"], files, today=today(), by=self.job.requested_by)}

    def finish(self, results: list[dict[str, Any]]) -> dict[str, Any]:
        transaction.on_commit(lambda: inbox.discard(self.job.arguments["token"]))
        return results[0]
