from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.core.management import BaseCommand, CommandError, call_command
from django.utils.translation import gettext as _

from backoffice import audit
from backoffice.errors import Refused
from takuso.backups import restore


class Command(BaseCommand):
    help = "Restore a backup into the data folder, and bring it up to this version."
    requires_system_checks: list[str] = []

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", metavar="FILE")
        parser.add_argument("--replace", action="store_true", help="set the present database aside and restore over it")
        parser.add_argument("--despite-damage", action="store_true", help="go on without kept files that are damaged")

    def handle(self, *_arguments: Any, **options: Any) -> None:
        try:
            aside = restore(
                Path(options["file"]),
                replace=options["replace"],
                despite_damage=options["despite_damage"],
                warn=self.stderr.write,
            )
        except Refused as refusal:
            raise CommandError(str(refusal)) from None
        call_command("migrate", verbosity=0)
        audit.record("backup.restored", Path(options["file"]).name)
        self.stdout.write(_("Restored. Run the command “verify” to check it."))
        if aside:
            self.stdout.write(_("The database that it replaced is in %(folder)s") % {"folder": aside})
