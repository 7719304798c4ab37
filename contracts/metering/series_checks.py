"""Checking that stored half-hours, and the files that they came from, are as they were loaded."""

import hashlib
from collections.abc import Iterator

from django.utils.translation import gettext as _

from backoffice.file_store import kept_findings
from contracts.metering.store import revision_digest
from contracts.models import SeriesRevision, Upload


def series_findings() -> Iterator[str]:
    for upload in Upload.objects.defer("report_json").order_by("pk").iterator(200):
        digest = hashlib.sha256()
        for revision in upload.revisions.order_by("pk").iterator(1000):
            digest.update(f"{revision.pk}:{revision.digest}".encode())
            if revision_digest(revision) != revision.digest:
                yield _("The readings %(series)s, from upload %(upload)s, have been changed.") % {
                    "series": revision,
                    "upload": upload,
                }
        if digest.hexdigest() != upload.digest:
            yield _("Readings of upload %(upload)s have been added, replaced or deleted.") % {"upload": upload}
        for file in upload.files:
            yield from kept_findings(file["digest"], file["name"])
    for revision in SeriesRevision.objects.exclude(upload_id__in=Upload.objects.values("pk")):
        yield _("The readings %(series)s belong to no upload.") % {"series": revision}
