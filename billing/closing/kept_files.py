"""Every kept file that the books name."""

from collections.abc import Iterator

from billing.models import BankStatement, ExportBatch, KeptPdf, Penalty
from contracts.models import Upload


def billing_files() -> Iterator[tuple[str, str]]:
    """Each one's digest and name."""
    yield from ExportBatch.objects.values_list("digest", "file_name")
    yield from BankStatement.objects.values_list("digest", "name")
    yield from Penalty.objects.exclude(evidence_digest="").values_list("evidence_digest", "evidence_name")
    for digest, number in KeptPdf.objects.order_by("pk").values_list("digest", "document__number"):
        yield digest, f"No. {number:08} (PDF)"


def kept_files() -> Iterator[tuple[str, str]]:
    yield from billing_files()
    for upload in Upload.objects.only("files_json").iterator(200):
        yield from ((file["digest"], file["name"]) for file in upload.files)
