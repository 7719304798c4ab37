from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.contrib.auth.models import User
from django.utils import timezone

from backoffice import audit
from backoffice.command import TakusoCommand
from takuso.backups import back_up


class Command(TakusoCommand):
    help = "Write the database, the kept files and the secret key to one ZIP. Safe while serving."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", nargs="?", metavar="FILE", help="takuso-DATE-TIME.zip if left out")
        parser.add_argument("--despite-damage", action="store_true", help="go on without kept files that are damaged")

    def work(self, *, by: User, **options: Any) -> None:
        target, name = Path(options["file"] or "."), f"takuso-{timezone.localtime():%Y%m%d-%H%M%S}.zip"
        back_up(
            target := target / name if target.is_dir() else target,
            despite_damage=options["despite_damage"],
            warn=self.stderr.write,
        )
        audit.record("backup.written", target.name, by=by)
        self.stdout.write(str(target))
