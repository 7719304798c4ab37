from argparse import ArgumentParser
from typing import Any

from django.contrib.auth.models import User
from django.utils.translation import gettext as _

from backoffice.command import TakusoCommand
from backoffice.roles import user_named
from backoffice.users import reset_password


class Command(TakusoCommand):
    help = "Give a user a new generated password, and lift any lockout."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("name", metavar="NAME")

    def work(self, *, by: User, **options: Any) -> None:
        user = user_named(options["name"])
        password = reset_password(user=user, by=by)
        self.stdout.write(_("The password of %(name)s is: %(password)s") % {"name": user, "password": password})
