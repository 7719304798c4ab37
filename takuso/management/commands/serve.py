from argparse import ArgumentParser
from typing import Any

from django.contrib.auth.models import User
from django.utils.translation import gettext as _

from backoffice.command import TakusoCommand
from takuso.server import serve


class Command(TakusoCommand):
    help = "Serve on 127.0.0.1. Without a broker, also run a Celery worker and the schedule."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--port", type=int, default=8000, metavar="N", help="8000 if left out")

    def work(self, *, by: User, **options: Any) -> None:
        def announce(url: str) -> None:
            self.stdout.write(_("Takuso is serving at %(url)s (Ctrl-C stops it)") % {"url": url})
            self.stdout.flush()

        serve(options["port"], announce)
