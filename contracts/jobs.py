from typing import Any

from django.db import transaction
from django.utils.translation import gettext_lazy as _

from backoffice import inbox
from backoffice.jobs import JobKind
from contracts.metering.series import SERIES_KINDS


class LoadSeries(JobKind):
    """Arguments: the `kind`, the `token` of files in the inbox, and the reading `options`."""

    key = "load-series"
    label = _("Upload of half-hourly data")
    result_template = "contracts/upload_result.html"

    def run(self, **_step: Any) -> dict[str, Any]:
        from contracts.metering.parser.options import ReadOptions
        from contracts.metering.uploads import load_series

        arguments = self.job.arguments
        report, upload = load_series(
            SERIES_KINDS[arguments["kind"]],
            inbox.waiting_files(arguments["token"]),
            ReadOptions.from_json(arguments["options"]),
            by=self.job.requested_by,
            watcher=self.report,
        )
        month = f"{report.last_day:%Y-%m}" if report.last_day else ""
        return {
            "summary": report.summary(),
            "warnings": report.warnings,
            "upload": upload and upload.pk,
            "month": month,
        }

    def finish(self, results: list[dict[str, Any]]) -> dict[str, Any]:
        transaction.on_commit(lambda: inbox.discard(self.job.arguments["token"]))
        return results[0]
