from argparse import ArgumentParser
from typing import Any

from django.contrib.auth.models import User
from django.utils.translation import gettext as _

from backoffice.command import TakusoCommand
from billing.invoicing.changes import changes_behind, distinct_changes
from billing.invoicing.reviews import review_changes
from billing.models import Draft
from billing.months import parse_months


class Command(TakusoCommand):
    help = "List the changes of input behind the months' drafts, and record that --by has reviewed other people's."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("months", nargs="+", metavar="MONTH", help="YYYY-MM")

    def work(self, *, by: User, **options: Any) -> None:
        drafts = Draft.objects.filter(month__in=parse_months(options["months"]))
        reviewed = review_changes(draft_ids=list(drafts.values_list("pk", flat=True)), by=by)
        for change in distinct_changes(changes_behind(drafts)):
            state = _("Reviewed by %(user)s") % {"user": change.reviewer} if change.reviewer else _("Not reviewed")
            self.stdout.write(f"{change} [{state}]")
        self.stdout.write(_("%(count)s change(s) reviewed.") % {"count": f"{len(reviewed):,}"})
