"""What every command shares: `--by`, plain refusals and a progress bar."""

import os
import sys
from argparse import ArgumentParser
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from django.conf import settings
from django.contrib.auth.models import User
from django.core.management.base import BaseCommand, CommandError, CommandParser
from django.db import connection
from django.db.utils import DatabaseError, OperationalError
from django.utils.translation import gettext as _

from backoffice.actor import Channel, acting
from backoffice.disk import refusing_full_disk
from backoffice.errors import Code, Refused
from backoffice.jobs import Progress
from backoffice.lock_holder import working_on
from backoffice.locks import waiting
from backoffice.roles import STAFF, SYSTEM_USERNAME, Role, require_role, user_named
from backoffice.tables.cells import BadCell

Value = TypeVar("Value")


def read_argument(read: Callable[[str], Value], text: str) -> Value:
    try:
        return read(text)
    except BadCell as error:
        raise Refused(str(error)) from None


class TakusoCommand(BaseCommand):
    """Subclasses implement `work`. A `Refused` ends the command with its messages and exit status 1."""

    # The checks import every view, which would triple the start-up time.
    requires_system_checks: list[str] = []
    roles: frozenset[Role] = STAFF

    def create_parser(self, prog_name: str, subcommand: str, **options: Any) -> CommandParser:
        parser = super().create_parser(prog_name, subcommand, **options)
        parser.add_argument("--by", metavar="USER", help="record the work under this user, not the system account")
        return parser

    def add_arguments(self, parser: ArgumentParser) -> None:
        """Commands without arguments of their own need not override this."""

    def work(self, *, by: User, **options: Any) -> None:
        raise NotImplementedError

    def handle(self, *_arguments: Any, by: str | None = None, **options: Any) -> None:
        try:
            with refusing_full_disk(), waiting(settings.TAKUSO_RUN_WAIT_SECONDS, self.stderr.write):
                user = _user(by or SYSTEM_USERNAME)
                require_role(user, self.roles)
                name = self.__module__.rpartition(".")[2]
                with acting(user, Channel.COMMAND), working_on("takuso", name, f"({user})"):
                    self.work(by=user, **options)
        except Refused as refusal:
            raise CommandError(str(refusal)) from None
        except BrokenPipeError:
            # As in `export … | head`. Python would otherwise fail again when it flushes on exit.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())

    @contextmanager
    def progress(self, label: str) -> Iterator[Progress | None]:
        """A watcher for `run_job` that draws a bar on a terminal."""
        if not sys.stderr.isatty():
            yield None
            return
        from tqdm import tqdm

        with tqdm(desc=label, leave=False, unit="") as bar:

            def watch(done: int, size: int) -> None:
                bar.total = size
                bar.update(done - bar.n)

            yield watch


def _user(name: str) -> User:
    try:
        connection.ensure_connection()
    except OperationalError as error:
        raise Refused(_("The database cannot be reached: %(why)s") % {"why": error}, code=Code.UNAVAILABLE) from None
    try:
        return user_named(name)
    except DatabaseError:
        raise Refused(
            _("The database is not set up yet. Run the command “migrate” first."), code=Code.UNAVAILABLE
        ) from None
