from argparse import ArgumentParser
from typing import Any

from django.contrib.auth.models import User
from django.utils.translation import gettext as _

from backoffice.command import TakusoCommand
from backoffice.errors import Refused
from backoffice.roles import Role
from backoffice.tables.cells import quoted
from backoffice.users import add_user


class Command(TakusoCommand):
    help = "Create a user and print a generated password."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("name", metavar="NAME")
        parser.add_argument("--role", required=True, metavar="|".join(Role.values))

    def work(self, *, by: User, **options: Any) -> None:
        if options["role"] not in Role.values:
            choices = {"text": quoted(options["role"]), "allowed": ", ".join(Role.values)}
            raise Refused(_("%(text)s is not one of: %(allowed)s") % choices)
        password = add_user(name=options["name"], role=Role(options["role"]), by=by)
        self.stdout.write(
            _("The password of %(name)s is: %(password)s") % {"name": options["name"], "password": password}
        )
