"""Month-end, bulk approval and the check for changed inputs, as background jobs."""

from collections import Counter
from collections.abc import Collection
from datetime import date
from itertools import groupby
from typing import Any

from django.contrib.auth.models import User
from django.utils.translation import gettext_lazy as _

from backoffice import audit
from backoffice.bulk import batched
from backoffice.jobs import JobKind, Progress, Step, run_job
from backoffice.roles import MANAGERS
from billing.charging import staleness
from billing.invoicing.approval import approve
from billing.invoicing.month_end import calculate_month, contracts_in
from billing.models import Charge
from billing.months import months_label

BATCH = 500


class MonthEnd(JobKind):
    """Arguments: `months`, as ISO dates, and `changed_only` to leave out contracts whose inputs have not changed.

    The schedule also gives `contract_ids`, and `ended_by` to leave out periods that are still running.
    """

    key = "month-end"
    label = _("Month-end")
    parallel = True
    result_template = "billing/jobs/month_end.html"

    def plan(self) -> list[Step]:
        return [
            Step({"month": month, "contract_ids": batch}, len(batch))
            for month in self.job.arguments["months"]
            for batch in batched(self._contracts(date.fromisoformat(month)), BATCH)
        ]

    def run(self, **step: Any) -> dict[str, Any]:
        month = date.fromisoformat(step["month"])
        ended_by, by = date.fromisoformat(self.job.arguments.get("ended_by", str(date.max))), self.job.requested_by
        return dict(calculate_month(month=month, contract_ids=step["contract_ids"], by=by, ended_by=ended_by))

    def finish(self, results: list[dict[str, Any]]) -> dict[str, Any]:
        counts = dict.fromkeys(Charge.Status.values, 0) | super().finish(results)
        audit.record("month-end.run", self.job, after={"months": self.job.subject, **counts})
        return counts

    def result_context(self) -> dict[str, Any]:
        return {"months": [date.fromisoformat(month) for month in self.job.arguments["months"]]}

    def _contracts(self, month: date) -> list[int]:
        if "contract_ids" in self.job.arguments:
            return self.job.arguments["contract_ids"]
        if not self.job.arguments.get("changed_only"):
            return contracts_in(month)
        return sorted(set(staleness.changed_charges().filter(month=month).values_list("contract_id", flat=True)))


def run_month_end(*, months: Collection[date], by: User, watcher: Progress | None = None) -> Counter[str]:
    """Calculate every contract's charges and leave drafts. Returns how many charges have each status."""
    firsts = sorted({month.replace(day=1) for month in months})
    job = run_job("month-end", by=by, subject=months_label(firsts), watcher=watcher, months=list(map(str, firsts)))
    return Counter(job.result)


class BulkApproval(JobKind):
    """Arguments: `draft_ids` in the order of their numbers, the day `on` which they are issued, `reviewed_only`."""

    key = "approval"
    label = _("Approval")
    roles = MANAGERS
    result_template = "billing/jobs/approval.html"

    def plan(self) -> list[Step]:
        return [Step({"draft_ids": batch}, len(batch)) for batch in batched(self.job.arguments["draft_ids"], BATCH)]

    def run(self, **step: Any) -> dict[str, Any]:
        on = date.fromisoformat(self.job.arguments["on"])
        # A run that an earlier release queued does not say.
        reviewed_only = self.job.arguments.get("reviewed_only", False)
        approval = approve(draft_ids=step["draft_ids"], by=self.job.requested_by, on=on, reviewed_only=reviewed_only)
        told = {name: getattr(approval, name) for name in ("refused", "passed_over", "unreviewed")}
        return {"issued": len(approval.issued), **told}

    def finish(self, results: list[dict[str, Any]]) -> dict[str, Any]:
        result: dict[str, Any] = {"issued": 0, "refused": [], "passed_over": [], "unreviewed": []}
        result |= super().finish(results)
        return result | {"unreviewed": list(dict.fromkeys(result["unreviewed"]))}


class CheckInputs(JobKind):
    key = "check-inputs"
    label = _("Check for changed inputs")

    def plan(self) -> list[Step]:
        return [
            Step({"month": month.isoformat(), "contract_ids": batch}, len(batch))
            for month, flagged in groupby(staleness.unchecked(), key=lambda pair: pair[0])
            for batch in batched((contract_id for _month, contract_id in flagged), BATCH)
        ]

    def run(self, **step: Any) -> dict[str, Any]:
        staleness.check_charges(month=date.fromisoformat(step["month"]), contract_ids=step["contract_ids"])
        return {}
