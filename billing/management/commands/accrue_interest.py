from argparse import ArgumentParser
from typing import Any

from django.contrib.auth.models import User
from django.utils.translation import gettext as _

from backoffice.clock import today
from backoffice.command import TakusoCommand, read_argument
from backoffice.jobs import run_job
from backoffice.tables.cells import parse_date


class Command(TakusoCommand):
    help = "Accrue late interest and draft interest notes. Safe to repeat."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--as-of", metavar="DATE", help="the last day to count; today if left out")

    def work(self, *, by: User, **options: Any) -> None:
        asked = read_argument(parse_date, options["as_of"]) if options["as_of"] else today()
        as_of = str(min(asked, today()))
        if asked > today():
            self.stdout.write(_("%(day)s has not come yet, so interest is accrued through today.") % {"day": asked})
        with self.progress(as_of) as watcher:
            job = run_job("accrual", by=by, subject=as_of, watcher=watcher, as_of=as_of, today=str(today()))
        self.stdout.write(
            _("Interest changed on %(accrued)d document(s), and %(drafted)d note(s) were drafted.") % job.result
        )
