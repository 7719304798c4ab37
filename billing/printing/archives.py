"""Many PDFs as one ZIP, made as it is sent."""

import io
import zipfile
from collections.abc import Iterator
from typing import IO, Any, cast

from django.db.models import QuerySet
from django.utils.translation import gettext as _

from backoffice.actor import acting, current_channel, current_user
from backoffice.bulk import batched
from backoffice.errors import Code, Refused
from billing.models import CompanyProfile, Document
from billing.printing.documents import file_name, no_profile, pdfs_of
from billing.printing.kept_pdfs import require_servable
from billing.settlement.bank_accounts import as_confirmed

BATCH = 100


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
    documents = Document.objects.filter(pk__in=documents.values("pk")).order_by("number")
    for batch in _batches(documents):
        require_servable(batch)
    return _parts(each_pdf(documents))


def each_pdf(documents: QuerySet[Document]) -> Iterator[tuple[Document, bytes]]:
    # Taken now, because a download is streamed after its request has ended.
    user, channel = current_user(), current_channel()

    def pairs() -> Iterator[tuple[Document, bytes]]:
        for batch in _batches(documents):
            with acting(user, channel):
                pdfs = pdfs_of(batch)
            yield from zip(batch, pdfs, strict=True)

    return pairs()


def _batches(documents: QuerySet[Document]) -> Iterator[list[Document]]:
    """No cursor stays open, as SQLite cannot write from a connection that is still reading an older state."""
    for ids in batched(list(documents.values_list("pk", flat=True)), BATCH):
        yield list(Document.objects.filter(pk__in=ids).order_by("number"))


def _parts(pdfs: Iterator[tuple[Document, bytes]]) -> Iterator[bytes]:
    pipe = _Pipe()
    with zipfile.ZipFile(cast(IO[bytes], pipe), "w") as archive:
        for document, pdf in pdfs:
            archive.writestr(zipfile.ZipInfo(file_name(document), document.issued_on.timetuple()[:6]), pdf)
            yield pipe.drain()
    yield pipe.drain()
