from argparse import ArgumentParser
from typing import Any

from django.contrib.auth.models import User
from django.utils.translation import gettext as _

from backoffice.clock import today
from backoffice.command import TakusoCommand, read_argument
from backoffice.errors import Code, Refused
from backoffice.locks import snapshot
from backoffice.roles import EVERYONE
from backoffice.tables.cells import parse_date
from billing.banking.reconciliation import last_stated_day, reconcile


class Command(TakusoCommand):
    help = "Set the journal's bank account beside the bank's balance. Exits 1 if a difference needs a clerk."
    roles = EVERYONE

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--as-of", metavar="DATE", help="the last statement's last day if left out")

    def work(self, *, by: User, **options: Any) -> None:
        as_of = read_argument(parse_date, options["as_of"]) if options["as_of"] else last_stated_day() or today()
        with snapshot():
            found = reconcile(as_of)
        self.stdout.write(f"{found.journal:>18,}  {_('Bank account in the journal')} {as_of}")
        for label, _needs_action, total, items in found.sections():
            self.stdout.write(f"{total:>+18,}  {label}")
            for item in (item for item in items if item.label):
                self.stdout.write(f"{'':20}{item.amount:+,}  {item.on or ''} {item.label}")
        if found.unexplained:
            self.stdout.write(f"{found.unexplained:>+18,}  {_('Unexplained')}")
        self.stdout.write(f"{found.bank:>18,}  {_('Balance at the bank')}")
        if found.to_act_on:
            raise Refused(f"{_('Differences from the bank to deal with')}: {found.to_act_on:,}", code=Code.INCOMPLETE)
