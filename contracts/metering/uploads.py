"""Loading half-hourly files: every file is checked before anything is stored."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import msgspec
from django.contrib.auth.models import User
from django.utils.translation import gettext as _

from backoffice.bulk import batched
from backoffice.errors import Fault
from backoffice.file_store import compress, put_away
from backoffice.jobs import Progress
from backoffice.locks import exclusive
from backoffice.roles import STAFF, require_role
from backoffice.tables import limits
from backoffice.tables.input_files import InputFile, check_file, layouts_of, open_tables, scratch_folder
from contracts.metering.parser.layout_finder import find_layout
from contracts.metering.parser.options import ReadOptions
from contracts.metering.parser.owners import Owners
from contracts.metering.parser.scanner import Scanner, refusal_for
from contracts.metering.parser.staging import Staging
from contracts.metering.plans import stage_derived_plans
from contracts.metering.plausibility import Plausibility
from contracts.metering.report import MOST_TABLES_DESCRIBED, Report, TableRead, Tally
from contracts.metering.series import UNIT_LABELS, SeriesKind
from contracts.metering.store import Address, Revising, current_at
from contracts.models import Upload
from tariffs.rating.slots import MISSING, Slots

BATCH = 1000


def preview_series(kind: SeriesKind, files: Sequence[InputFile], options: ReadOptions) -> Report:
    with scratch_folder() as folder:
        staging, owners, report = _stage(kind, files, options, folder, None)
        return _merge(kind, staging, owners, report, None)


def read_series(kind: SeriesKind, files: Sequence[InputFile], options: ReadOptions) -> dict[Address, Slots]:
    """The values of small files, checked and not stored."""
    with scratch_folder() as folder:
        staging, _owners, _report = _stage(kind, files, options, folder, None)
        return staging.months(staging.blocks)


def load_series(
    kind: SeriesKind,
    files: Sequence[InputFile],
    options: ReadOptions | None = None,
    *,
    by: User,
    watcher: Progress | None = None,
) -> tuple[Report, Upload | None]:
    """There is no upload if nothing changed."""
    require_role(by, STAFF)
    for file in files:
        check_file(file, limits.MOST_BYTES)
    with scratch_folder() as folder, ThreadPoolExecutor(1) as helper:
        copies = [folder / f"kept-{position}" for position in range(len(files))]
        digests = helper.map(_compress, files, copies)
        staging, owners, report = _stage(kind, files, options or ReadOptions(), folder, watcher)
        kept = [
            {"name": file.name, "size": file.path.stat().st_size, "digest": digest}
            for file, digest in zip(files, digests, strict=True)
        ]
        with exclusive():
            revising = Revising()
            report = _merge(kind, staging, owners, report, revising)
            if not revising.addresses:
                return report, None
            for copy, original in zip(copies, kept, strict=True):
                put_away(copy, str(original["digest"]))
            title = files[0].name if len(files) == 1 else f"{files[0].name[:180]} (+{len(files) - 1})"
            fields = report.upload_fields() | {"files_json": msgspec.json.encode(kept).decode()}
            return report, revising.finish(kind=kind.key, title=title, by=by, **fields)


def _compress(file: InputFile, copy: Path) -> str:
    with file.path.open("rb") as source:
        return compress(source, copy)


def _stage(
    kind: SeriesKind, files: Sequence[InputFile], options: ReadOptions, folder: Path, watcher: Progress | None
) -> tuple[Staging, Owners, Report]:
    options.check(kind)
    staging, owners = Staging(folder / "staged"), Owners(kind, options)
    faults: list[Fault] = []
    with open_tables(files) as tables:
        layouts, notes = layouts_of(tables, lambda table: find_layout(table, kind, options))
        done, size = 0, sum(layout.table.path.stat().st_size for layout in layouts)

        def advance(read: int) -> None:
            nonlocal done
            done += read
            if watcher and read > limits.MB:
                watcher(min(done, size), size)

        for layout in layouts:
            Scanner(layout, owners, staging, faults).scan(advance)
    if faults:
        raise refusal_for(faults)
    described = [TableRead.of(layout) for layout in layouts]
    if not options.columns and kind.key != "prices":
        unread = _("%(file)s: these columns were not read: %(columns)s")
        notes += [
            unread % {"file": read.name, "columns": ", ".join(read.ignored)} for read in described if read.ignored
        ]
    converted = _("%(file)s: %(column)s was read as %(unit)s, and converted.")
    notes += [
        converted % {"file": read.name, "column": heading, "unit": UNIT_LABELS[unit]}
        for read in described
        for heading, _series, unit in read.columns
        if unit != kind.unit
    ]
    if not staging.blocks:
        notes.append(_("The files have no values."))
    return staging, owners, Report(described[:MOST_TABLES_DESCRIBED], notes[:MOST_TABLES_DESCRIBED])


def _merge(kind: SeriesKind, staging: Staging, owners: Owners, report: Report, revising: Revising | None) -> Report:
    if kind.key == "plans":
        stage_derived_plans(staging)
    tally, plausibility = Tally(report, owners.name_of), Plausibility(owners.name_of)
    # By month, so that a batch fetches no more of what is stored than it replaces.
    addresses = sorted(staging.blocks, key=lambda address: (address.month, address.contract_id or 0))
    for batch in batched(addresses, BATCH):
        months, stored, revised = staging.months(batch), current_at(batch), []
        plausibility.check(months)
        for address, values in months.items():
            supplied = values != MISSING
            if (merged := tally.merge(address, values, supplied, stored.get(address))) is not None:
                revised.append((address, merged, supplied))
        if revising:
            revising.write(revised)
    report.owners = len({(address.contract_id, address.path_id, address.area) for address in addresses})
    report.warnings = plausibility.warnings()
    return tally.finish()
