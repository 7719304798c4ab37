from argparse import ArgumentParser
from typing import Any

from django.contrib.auth.models import User
from django.utils.translation import gettext as _

from backoffice.command import TakusoCommand
from backoffice.errors import Code, Refused
from billing.charging.problems import problems_of
from billing.invoicing.jobs import run_month_end
from billing.models import Charge
from billing.months import months_label, parse_months

MOST_LISTED = 200


class Command(TakusoCommand):
    help = "Calculate months and leave drafts. Lists blocked charges. Safe to repeat."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("months", nargs="+", metavar="MONTH", help="YYYY-MM")

    def work(self, *, by: User, **options: Any) -> None:
        months = parse_months(options["months"])
        subject = months_label(months)
        with self.progress(subject) as watcher:
            statuses = run_month_end(months=months, by=by, watcher=watcher)
        counts = (f"{status.label} {statuses[status]:,}" for status in Charge.Status if statuses[status])
        outcome = ", ".join(counts) or _("No contract has a charge.")
        self.stdout.write(f"{subject}: {outcome}")

        blocked = Charge.objects.filter(month__in=months, status=Charge.Status.BLOCKED)
        if count := blocked.count():
            listed = blocked.select_related("contract", "schedule").order_by("month", "contract__code", "pk")[
                :MOST_LISTED
            ]
            raise Refused(
                _("%(count)s charge(s) are blocked:") % {"count": f"{count:,}"},
                *(
                    f"{charge.contract} {charge.schedule.code} {charge.first_day}: {problem.message()}"
                    for charge in listed
                    for problem in problems_of(charge)
                ),
                *([_("…and %(count)d more.") % {"count": count - MOST_LISTED}] if count > MOST_LISTED else []),
                code=Code.INCOMPLETE,
            )
