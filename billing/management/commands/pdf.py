from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.contrib.auth.models import User
from django.db.models import Q
from django.utils.translation import gettext as _

from backoffice import audit
from backoffice.command import TakusoCommand
from backoffice.errors import Code, Refused
from backoffice.roles import EVERYONE
from billing.models import Document
from billing.months import months_label, parse_months
from billing.printing.archives import each_pdf, zip_of
from billing.printing.documents import file_name


class Command(TakusoCommand):
    help = "Write issued documents as PDFs: a month's, or one by its number."
    roles = EVERYONE

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("months", nargs="*", metavar="MONTH", help="YYYY-MM")
        parser.add_argument("--number", type=int, action="append", default=[], metavar="N", help="repeatable")
        parser.add_argument("--out", default=".", metavar="FOLDER|FILE.zip", help="the current folder if left out")

    def work(self, *, by: User, **options: Any) -> None:
        documents = Document.objects.filter(
            Q(month__in=parse_months(options["months"])) | Q(number__in=options["number"])
        )
        parts, out = zip_of(documents), Path(options["out"])
        try:
            if out.suffix.lower() == ".zip":
                with out.open("wb") as file:
                    file.writelines(parts)
            else:
                out.mkdir(parents=True, exist_ok=True)
                for document, pdf in each_pdf(documents):
                    (out / file_name(document)).write_bytes(pdf)
        except OSError as error:
            raise Refused(
                _("%(file)s cannot be written (%(why)s).") % {"file": out, "why": error.strerror}, code=Code.UNAVAILABLE
            ) from None
        audit.record(
            "export.pdf", months_label(parse_months(options["months"])), by=by, after={"count": documents.count()}
        )
        self.stdout.write(_("%(count)s PDF(s) written to %(out)s") % {"count": f"{documents.count():,}", "out": out})
