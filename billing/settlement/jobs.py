from datetime import date
from typing import Any

from django.utils.translation import gettext_lazy as _

from backoffice import audit
from backoffice.bulk import batched
from backoffice.jobs import JobKind, Step
from billing.settlement.accrual import accrue_interest, parties_with_arrears


class Accrual(JobKind):
    """Arguments: `as_of` and `today`, as ISO dates."""

    key = "accrual"
    label = _("Interest accrual")
    result_template = "billing/jobs/accrual.html"

    def plan(self) -> list[Step]:
        parties = parties_with_arrears(date.fromisoformat(self.job.arguments["as_of"]))
        return [Step({"party_ids": batch}, len(batch)) for batch in batched(parties, 500)]

    def run(self, **step: Any) -> dict[str, Any]:
        days = {name: date.fromisoformat(self.job.arguments[name]) for name in ("as_of", "today")}
        return dict(accrue_interest(as_of=days["as_of"], today=days["today"], by=self.job.requested_by, **step))

    def finish(self, results: list[dict[str, Any]]) -> dict[str, Any]:
        counts = {"accrued": 0, "drafted": 0} | super().finish(results)
        audit.record("interest.accrued", self.job, after={"as_of": self.job.arguments["as_of"], **counts})
        return counts
