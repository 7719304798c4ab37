import io
import sys
from argparse import ArgumentParser
from importlib import import_module
from typing import Any

from django.contrib.auth.models import User

from backoffice.command import TakusoCommand
from backoffice.roles import EVERYONE

# Each module has `export(what, options, out, by)`, which writes to the binary stream `out`.
EXPORTERS = {
    "charges": "billing.invoicing.exports",
    "invoices": "billing.invoicing.exports",
    "balances": "billing.settlement.exports",
    "payments": "billing.settlement.exports",
    "journal": "billing.accounting.exports",
    "receivables": "billing.accounting.exports",
}
MASTER_DATA = "contracts.files.exports"


class Command(TakusoCommand):
    help = "Write UTF-8 CSV to standard output."
    roles = EVERYONE

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("what", metavar="WHAT", help=f"{', '.join(EXPORTERS)}, or a kind of master data")
        parser.add_argument("--as-of", metavar="DATE", help="balances, receivables: the day; today if left out")
        parser.add_argument("--from", metavar="DATE", help="journal: the first day")
        parser.add_argument("--to", metavar="DATE", help="journal: the last day")
        parser.add_argument("--format", help="journal: generic, xlsx, yayoi, freee or moneyforward")
        parser.add_argument("--new", action="store_true", help="journal: only vouchers not yet exported in this format")
        parser.add_argument("--batch", metavar="N", help="journal: write a recorded batch again")

    def work(self, *, by: User, **options: Any) -> None:
        export = import_module(EXPORTERS.get(options["what"], MASTER_DATA)).export
        if options.get("stdout") is None and hasattr(sys.stdout, "buffer"):
            export(options["what"], options, sys.stdout.buffer, by)
            sys.stdout.buffer.flush()
            return
        # Called from Python with a text stream.
        written = io.BytesIO()
        export(options["what"], options, written, by)
        self.stdout.write(written.getvalue().decode(errors="surrogateescape"), ending="")
