from argparse import ArgumentParser
from typing import Any

from django.contrib.auth.models import User
from django.utils.translation import gettext as _

from backoffice.command import TakusoCommand
from backoffice.locks import exclusive
from backoffice.roles import user_named
from backoffice.two_factor import reset_two_factor
from backoffice.users import reset_password


class Command(TakusoCommand):
    help = "Give a user a new generated password, and lift any lockout."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("name", metavar="NAME")
        parser.add_argument(
            "--two-factor", action="store_true", help="Also remove the two-factor device and recovery codes."
        )

    def work(self, *, by: User, **options: Any) -> None:
        user = user_named(options["name"])
        with exclusive():
            password = reset_password(user=user, by=by)
            if options["two_factor"]:
                reset_two_factor(user=user, by=by)
        self.stdout.write(_("The password of %(name)s is: %(password)s") % {"name": user, "password": password})
