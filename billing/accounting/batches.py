"""Exporting the journal. Each export is a recorded batch, kept byte for byte."""

import io
import shutil
import tempfile
import zipfile
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from datetime import date
from itertools import chain
from pathlib import Path
from typing import IO

from django.contrib.auth.models import User
from django.db.models import QuerySet
from django.utils.translation import gettext as _

from backoffice import audit
from backoffice.bulk import batched, insert_many
from backoffice.errors import Refused
from backoffice.file_store import keep
from backoffice.locks import exclusive
from backoffice.roles import STAFF, require_role
from backoffice.tables.cells import quoted
from backoffice.tables.input_files import scratch_folder
from backoffice.tables.output_files import workbook, write_csv
from billing.accounting.formats import FORMATS, GENERIC_COLUMNS, Block, Generic
from billing.models.accounting import ExportBatch, ExportedVoucher, Posting, Voucher


def vouchers_for(*, target: str, first_day: date | None, last_day: date | None, only_new: bool) -> QuerySet[Voucher]:
    vouchers = Voucher.objects.filter(booked_on__range=(first_day or date.min, last_day or date.max))
    return vouchers.exclude(exports__format=target) if only_new else vouchers


@exclusive()
def export_journal(
    *, target: str, first_day: date | None = None, last_day: date | None = None, only_new: bool = False, by: User
) -> ExportBatch:
    require_role(by, STAFF)
    vouchers = vouchers_for(target=target, first_day=first_day, last_day=last_day, only_new=only_new)
    with tempfile.TemporaryFile() as out:
        suffix, notes = write_journal(out, target, vouchers)
        out.seek(0)
        digest = keep(out)
    days = "".join(f"-{day:%Y%m%d}" for day in (first_day, last_day) if day)
    batch = ExportBatch.objects.create(
        format=target,
        first_day=first_day,
        last_day=last_day,
        only_new=only_new,
        voucher_count=vouchers.count(),
        file_name=f"journal-{target}{days}.{suffix}",
        digest=digest,
        notes="\n".join(notes),
        by=by,
    )
    new = list(vouchers.exclude(exports__format=target).values_list("pk", flat=True))
    insert_many([ExportedVoucher(voucher_id=number, format=target, batch=batch) for number in new])
    audit.record("export.journal", batch, by=by, after={"format": target, "vouchers": batch.voucher_count}, seal=True)
    return batch


def write_journal(out: IO[bytes], target: str, vouchers: QuerySet[Voucher]) -> tuple[str, list[str]]:
    """Returns the file's suffix, and the notes. More than the target takes at once becomes a ZIP of several files."""
    if target not in FORMATS:
        raise Refused(
            _("%(text)s is not one of: %(allowed)s") % {"text": quoted(target), "allowed": ", ".join(FORMATS)}
        )
    form = FORMATS[target]()
    blocks = (block for voucher, postings in _with_postings(vouchers) for block in form.blocks(voucher, postings))
    if target == "xlsx":
        with workbook(out) as book:
            book.add_table("journal", GENERIC_COLUMNS, chain.from_iterable(blocks))
        return "xlsx", []
    with scratch_folder() as folder:
        paths = _write_files(folder, form, blocks)
        if len(paths) == 1:
            with paths[0].open("rb") as only:
                shutil.copyfileobj(only, out)
            return "csv", list(form.notes)
        with zipfile.ZipFile(out, "w") as archive:
            for path in paths:
                # The entry's date is left fixed, so that a closed month's ZIP is the same every time.
                archive.writestr(zipfile.ZipInfo(path.name), path.read_bytes(), zipfile.ZIP_DEFLATED)
    note = _("The target takes %(rows)s rows at once, so this is a ZIP of %(count)d files. Import each of them.")
    return "zip", [note % {"rows": f"{form.most_rows:,}", "count": len(paths)}, *form.notes]


def _with_postings(vouchers: QuerySet[Voucher]) -> Iterator[tuple[Voucher, list[Posting]]]:
    for batch in batched(vouchers.order_by("booked_on", "number").iterator(2000), 2000):
        postings = defaultdict(list)
        for entry in Posting.objects.filter(voucher_id__in=[voucher.pk for voucher in batch]).order_by("pk"):
            postings[entry.voucher_id].append(entry)
        yield from ((voucher, postings[voucher.pk]) for voucher in batch)


def _write_files(folder: Path, form: Generic, blocks: Iterable[Block]) -> list[Path]:
    paths: list[Path] = []
    with ExitStack() as open_file:

        def start() -> IO[bytes]:
            open_file.close()
            paths.append(folder / f"journal-{len(paths) + 1:03}.csv")
            started = open_file.enter_context(paths[-1].open("wb"))
            write_csv(started, form.header, [], encoding=form.encoding, line_end=form.line_end)
            return started

        file, rows = start(), 0
        for block in blocks:
            write_csv(
                text := io.BytesIO(), None, block, encoding=form.encoding.removesuffix("-sig"), line_end=form.line_end
            )
            if rows + len(block) > form.most_rows or file.tell() + text.tell() > form.most_bytes:
                file, rows = start(), 0
            file.write(text.getvalue())
            rows += len(block)
    return paths
