from argparse import ArgumentParser
from typing import Any

from django.contrib.auth.models import User
from django.utils.translation import gettext as _

from backoffice.command import TakusoCommand
from backoffice.errors import Code, Refused
from backoffice.import_result import Loaded
from contracts.metering.fixes import withdraw_upload
from contracts.models import Upload


class Command(TakusoCommand):
    help = "Withdraw a wrong upload of half-hourly data. Each value goes back to what other uploads gave it."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("number", type=int, metavar="N", help="the upload's number")
        parser.add_argument("--reason", required=True)

    def work(self, *, by: User, **options: Any) -> None:
        upload = Upload.objects.filter(pk=options["number"]).first()
        if upload is None:
            raise Refused(_("There is no upload %(number)d.") % options, code=Code.NOT_FOUND)
        withdrawal = withdraw_upload(upload=upload, reason=options["reason"], by=by)
        self.stdout.write(Loaded(withdrawal.added, withdrawal.changed).summary())
