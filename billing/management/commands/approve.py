from argparse import ArgumentParser
from typing import Any

from django.contrib.auth.models import User
from django.db.models import Max
from django.utils.translation import gettext as _

from backoffice.clock import today
from backoffice.command import TakusoCommand
from backoffice.errors import Code, Refused
from backoffice.jobs import run_job
from backoffice.roles import MANAGERS
from billing.invoicing.approval import waiting_drafts
from billing.models import Document
from billing.months import months_label, parse_months


class Command(TakusoCommand):
    help = "Issue the months' draft invoices and corrections, as the manager named with --by."
    roles = MANAGERS

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("months", nargs="*", metavar="MONTH", help="YYYY-MM; with --notes, none means every month")
        parser.add_argument(
            "--notes", action="store_true", help="issue draft interest notes, penalties and balance transfers instead"
        )
        parser.add_argument(
            "--reviewed-only",
            action="store_true",
            help="pass over a draft that depends on a change of the approver's which nobody has reviewed",
        )

    def work(self, *, by: User, **options: Any) -> None:
        months = parse_months(options["months"])
        if not months and not options["notes"]:
            raise Refused(_("Name at least one month, as YYYY-MM."))
        draft_ids = waiting_drafts(months=months, notes=options["notes"])
        result = self._issue(draft_ids, months_label(months), by, options["reviewed_only"])
        self.stdout.write(_("%(count)s document(s) issued.") % {"count": f"{result['issued']:,}"})
        for heading, lines in (
            (_("They depend on these changes of the approver's, which nobody has reviewed:"), result["unreviewed"]),
            (_("These drafts were passed over:"), result["passed_over"]),
        ):
            if lines:
                self.stdout.write("\n".join([heading, *lines]))
        passed_over = set(result["passed_over"])
        if refused := [message for message in result["refused"] if message not in passed_over]:
            raise Refused(_("These drafts were not issued:"), *refused, code=Code.WRONG_STATE)

    def _issue(self, draft_ids: list[int], subject: str, by: User, reviewed_only: bool) -> dict[str, Any]:
        last = Document.objects.aggregate(last=Max("number", default=0))["last"]
        arguments: dict[str, Any] = {"draft_ids": draft_ids, "on": str(today()), "reviewed_only": reviewed_only}
        try:
            with self.progress(subject) as watcher:
                return run_job("approval", by=by, subject=subject, watcher=watcher, **arguments).result
        except KeyboardInterrupt:
            issued = Document.objects.filter(number__gt=last, approved_by=by).count()
            message = _("Stopped after issuing %(issued)s of %(count)s. The rest are still drafts.")
            counts = {"issued": f"{issued:,}", "count": f"{len(draft_ids):,}"}
            raise Refused(message % counts, code=Code.INCOMPLETE) from None
