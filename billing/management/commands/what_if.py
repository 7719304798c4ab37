import io
from argparse import ArgumentParser
from typing import Any

import msgspec
from django.contrib.auth.models import User
from django.utils.translation import gettext as _

from backoffice.command import TakusoCommand, read_argument
from backoffice.errors import Code, Refused
from backoffice.forms import NumberField
from backoffice.jobs import run_job
from backoffice.tables.cells import quoted
from backoffice.tables.output_files import write_csv
from billing.charging.what_if import Scenario, comparisons
from billing.months import parse_months
from contracts.files.widgets import Codes
from tariffs.forms import PREFIX, figure_fields
from tariffs.models import Schedule


class Command(TakusoCommand):
    help = (
        "Calculate past months under other figures or fuel prices, and write the comparison as CSV. Nothing is billed."
    )

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("schedule", metavar="SCHEDULE")
        parser.add_argument("months", nargs="+", metavar="MONTH", help="YYYY-MM")
        parser.add_argument("--set", action="append", default=[], metavar="FIGURE=VALUE", help="repeatable")
        parser.add_argument("--fuel", nargs=3, metavar=("CRUDE", "LNG", "COAL"))

    def work(self, *, by: User, **options: Any) -> None:
        schedule = Schedule.objects.filter(code=options["schedule"], versions__isnull=False).first()
        if schedule is None:
            raise Refused(Codes(Schedule).unknown(options["schedule"]), code=Code.NOT_FOUND)
        fuel: Any = options["fuel"] and tuple(
            read_argument(NumberField(decimals=3, min_value=0).read, text) for text in options["fuel"]
        )
        scenario = msgspec.to_builtins(Scenario(schedule.pk, _figures(schedule, options["set"]), fuel))
        months = [str(month) for month in parse_months(options["months"])]
        with self.progress(schedule.code) as watcher:
            job = run_job("what-if", by=by, subject=schedule.code, watcher=watcher, months=months, scenario=scenario)
        rows = ((row.contract, row.before, row.after, row.difference) for row in comparisons(job.result))
        write_csv(out := io.BytesIO(), ["contract", "before", "after", "difference"], rows)
        self.stdout.write(out.getvalue().decode(), ending="")
        if job.result["blocked"]:
            self.stderr.write(_("%(count)s blocked charge(s) are left out.") % {"count": job.result["blocked"]})


def _figures(schedule: Schedule, pairs: list[str]) -> dict[str, str]:
    fields: dict[str, Any] = {
        name.removeprefix(PREFIX): field for name, field in figure_fields(schedule.rules, {}).items()
    }
    stated = {}
    for name, _equals, text in (pair.partition("=") for pair in pairs):
        if name not in fields:
            raise Refused(
                _("%(text)s is not one of: %(allowed)s") % {"text": quoted(name), "allowed": ", ".join(fields)}
            )
        stated[name] = str(read_argument(fields[name].read, text))
    if contradictions := schedule.rules.check_figures(schedule.versions.latest("starts_on").figures | stated):
        raise Refused(*map(_, contradictions))
    return stated
