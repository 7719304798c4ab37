from argparse import ArgumentParser
from typing import Any

from django.contrib.auth.models import User
from django.utils.translation import gettext as _

from backoffice.clock import today
from backoffice.command import TakusoCommand
from backoffice.errors import Code, Refused
from backoffice.jobs import run_job
from backoffice.roles import MANAGERS
from billing.invoicing.approval import waiting_drafts
from billing.months import months_label, parse_months


class Command(TakusoCommand):
    help = "Issue the months' draft invoices and corrections, as the manager named with --by."
    roles = MANAGERS

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("months", nargs="*", metavar="MONTH", help="YYYY-MM; with --notes, none means every month")
        parser.add_argument(
            "--notes", action="store_true", help="issue draft interest notes, penalties and balance transfers instead"
        )

    def work(self, *, by: User, **options: Any) -> None:
        months = parse_months(options["months"])
        if not months and not options["notes"]:
            raise Refused(_("Name at least one month, as YYYY-MM."))
        draft_ids = waiting_drafts(months=months, notes=options["notes"])
        subject = months_label(months)
        with self.progress(subject) as watcher:
            job = run_job("approval", by=by, subject=subject, watcher=watcher, draft_ids=draft_ids, on=str(today()))
        self.stdout.write(_("%(count)s document(s) issued.") % {"count": f"{job.result['issued']:,}"})
        if job.result["refused"]:
            raise Refused(_("These drafts were not issued:"), *job.result["refused"], code=Code.WRONG_STATE)
