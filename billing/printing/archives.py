"""Many PDFs as one ZIP, made as it is sent."""

import io
import zipfile
from collections.abc import Iterator
from typing import IO, Any, cast

from django.db.models import QuerySet
from django.utils.translation import gettext as _

from backoffice.errors import Code, Refused
from billing.models import CompanyProfile, Document
from billing.printing.documents import file_name, no_profile, pdf_of
from billing.settlement.bank_accounts import as_confirmed


class _Pipe(io.RawIOBase):
    def __init__(self) -> None:
        self.written: list[bytes] = []

    def writable(self) -> bool:
        return True

    def write(self, data: Any) -> int:
        self.written.append(bytes(data))
        return len(data)

    def drain(self) -> bytes:
        written, self.written = self.written, []
        return b"".join(written)


def zip_of(documents: QuerySet[Document]) -> Iterator[bytes]:
    """Refuses at once, and not part-way through a download."""
    if not documents.exists():
        raise Refused(_("There is no document to download."), code=Code.NOT_FOUND)
    if not as_confirmed(CompanyProfile.current()).is_complete:
        raise Refused(no_profile(), code=Code.INCOMPLETE)
    return _parts(Document.objects.filter(pk__in=documents.values("pk")).order_by("number"))


def _parts(documents: QuerySet[Document]) -> Iterator[bytes]:
    pipe = _Pipe()
    with zipfile.ZipFile(cast(IO[bytes], pipe), "w") as archive:
        for document in documents.iterator(200):
            archive.writestr(zipfile.ZipInfo(file_name(document), document.issued_on.timetuple()[:6]), pdf_of(document))
            yield pipe.drain()
    yield pipe.drain()
