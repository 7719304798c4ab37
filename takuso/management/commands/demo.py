import shutil
from argparse import ArgumentParser
from typing import Any

from django.conf import settings
from django.core.management import BaseCommand, CommandError, call_command
from django.db import connection
from django.utils.translation import gettext as _

from backoffice.clock import today
from backoffice.errors import Refused
from billing.models import Document
from takuso.backups import require_not_serving
from takuso.home import DEMO_FOLDER
from takuso.server import serve


class Command(BaseCommand):
    help = "Build a made-up company in a data folder of its own, print its invoices and logins, and serve it."
    requires_system_checks: list[str] = []

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--port", type=int, default=8000, metavar="N", help="8000 if left out")
        parser.add_argument("--no-serve", action="store_true", help="only build it")

    def handle(self, *_arguments: Any, **options: Any) -> None:
        try:
            self._build()
            if not options["no_serve"]:
                serve(options["port"], self._announce)
        except Refused as refusal:
            raise CommandError(str(refusal)) from None

    def _build(self) -> None:
        from takuso.demo.story import LOGINS, Story

        home = settings.TAKUSO_HOME
        if home.name != DEMO_FOLDER or connection.vendor != "sqlite":
            raise Refused(
                _("The demo replaces its data, so it runs only in its own folder. Start it as “takuso demo”.")
            )
        require_not_serving()
        connection.close()
        for path in home.glob("takuso.sqlite3*"):
            path.unlink()
        for name in ("files", "samples", "inbox"):
            shutil.rmtree(home / name, ignore_errors=True)
        self.stdout.write("見本のデータを作成しています / Building the sample company. All of it is made up.")
        call_command("migrate", verbosity=0)
        story = Story(home / "samples", today())
        story.play()
        self.stdout.write("\n発行済み / Issued")
        for document in Document.objects.select_related("contract", "schedule").order_by("number"):
            what = f"{document.month:%Y-%m}  {document.contract.code}  {document.schedule.code:<18} {document.kind:<10}"
            self.stdout.write(f"  {document}  {what} {document.direction:<3} {document.total:>12,}")
        self.stdout.write("\nログイン / Logins")
        for name, role in LOGINS.items():
            self.stdout.write(f"  {role.value:<8} {name}  {story.passwords[name]}")
        self.stdout.write(
            f"\n{story.months[-1]:%Y-%m} の残りのファイル / Files to finish the month with:\n  {story.folder}"
        )

    def _announce(self, url: str) -> None:
        self.stdout.write(f"\n{url}  (Ctrl-C で終了 / Ctrl-C stops it)")
        self.stdout.flush()
