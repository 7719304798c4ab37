from argparse import ArgumentParser
from typing import Any

from django.contrib.auth.models import User

from backoffice.clock import today
from backoffice.command import TakusoCommand, read_argument
from backoffice.locks import exclusive
from backoffice.roles import MANAGERS
from backoffice.tables.cells import parse_month
from billing.accounting.late_bookings import move_back
from billing.closing.month_close import close_month, reopen_month


class Command(TakusoCommand):
    help = "Close a month's books as the manager named with --by, and print the audit chain's head."
    roles = MANAGERS

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("month", metavar="MONTH", help="YYYY-MM")
        parser.add_argument(
            "--despite-open-items", action="store_true", help="close although the checklist is not clear"
        )
        parser.add_argument(
            "--move-back",
            action="store_true",
            help="first move late bookings back to their own days, after a reopening",
        )
        parser.add_argument("--reopen", metavar="REASON", help="reopen the last closed month instead")

    def work(self, *, by: User, **options: Any) -> None:
        month = read_argument(parse_month, options["month"])
        if options["reopen"] is not None:
            close = reopen_month(month=month, reason=options["reopen"], by=by)
        else:
            with exclusive():
                if options["move_back"]:
                    move_back(by=by)
                close = close_month(month=month, today=today(), despite_open_items=options["despite_open_items"], by=by)
        self.stdout.write(f"{close.head_sequence}:{close.head_hash}")
