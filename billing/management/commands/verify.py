import re
from argparse import ArgumentParser
from typing import Any

from django.contrib.auth.models import User
from django.utils.translation import gettext as _

from backoffice.command import TakusoCommand
from backoffice.errors import Code, Refused
from backoffice.jobs import run_job
from backoffice.models import AuditEntry
from backoffice.roles import EVERYONE


class Command(TakusoCommand):
    help = "Check the audit chain, documents, stored inputs and journal. Exits 1 and names what differs."
    roles = EVERYONE

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument(
            "--head", metavar="N:HASH", help="a chain head kept elsewhere, which the chain must still have"
        )

    def work(self, *, by: User, **options: Any) -> None:
        with self.progress("verify") as watcher:
            result = run_job("verify", by=by, watcher=watcher).result
        findings = result["findings"]
        if head := options["head"]:
            sequence, _colon, digest = head.strip().partition(":")
            if not (
                re.fullmatch("[0-9]{1,15}", sequence)
                and AuditEntry.objects.filter(sequence=sequence, hash=digest).exists()
            ):
                findings.append(_("The audit chain does not have the head %(head)s.") % {"head": head})
        if findings:
            raise Refused(_("Verification found differences:"), *findings, code=Code.DAMAGED)
        self.stdout.write(_("Everything agrees. The chain's head is %(head)s") % {"head": result["head"]})
