from typing import Any

from django.utils.translation import gettext_lazy as _

from backoffice import audit
from backoffice.jobs import JobKind, Step
from backoffice.roles import EVERYONE
from backoffice.seal_anchors import anchored_head


class Verification(JobKind):
    key = "verify"
    label = _("Verification")
    roles = EVERYONE
    result_template = "billing/jobs/verify.html"

    def plan(self) -> list[Step]:
        from billing.closing.verification import CHECKS

        return [Step({"key": key}) for key in CHECKS]

    def run(self, **step: Any) -> dict[str, Any]:
        from billing.closing.verification import run_check

        return {step["key"]: run_check(step["key"])}

    def finish(self, results: list[dict[str, Any]]) -> dict[str, Any]:
        checks = super().finish(results)
        findings = [finding for found in checks.values() for finding in found]
        sequence, head = anchored_head()
        audit.record("books.verified", self.job, after={"findings": len(findings)})
        return {"checks": checks, "findings": findings, "head": f"{sequence}:{head}"}

    def result_context(self) -> dict[str, Any]:
        from billing.closing.verification import CHECKS

        return {"checks": [(label, self.job.result["checks"].get(key, [])) for key, (label, _check) in CHECKS.items()]}
