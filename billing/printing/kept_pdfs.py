"""An issued document's PDF is printed once. Whoever asks for it afterwards gets those bytes."""

import io
from collections.abc import Callable, Sequence

from backoffice import audit
from backoffice.audit_checks import require_sealed
from backoffice.bulk import insert_many
from backoffice.file_store import keep, kept_content, require_kept
from backoffice.locks import exclusive
from billing.models import Document, KeptPdf


def kept_pdfs(documents: Sequence[Document], print_one: Callable[[Document], bytes]) -> list[bytes]:
    """Those not yet kept are printed before the lock is taken. Of two first downloads at once, one is kept for both."""
    kept = _kept(documents)
    if new := [document for document in documents if document.pk not in kept]:
        require_sealed(new)
        printed = [KeptPdf(document=document, digest=keep(io.BytesIO(print_one(document)))) for document in new]
        with exclusive():
            kept = _kept(documents)
            first = [pdf for pdf in printed if pdf.pk not in kept]
            insert_many(first)
            audit.record_many(
                audit.Event("document.kept", pdf, after={"sha256": pdf.digest}, seal=True) for pdf in first
            )
        kept |= {pdf.pk: pdf for pdf in first}
    return [kept_content(kept[document.pk].digest, f"{document} (PDF)") for document in documents]


def require_servable(documents: Sequence[Document]) -> None:
    """Refuses what `kept_pdfs` would find damaged, without printing anything."""
    kept = _kept(documents)
    require_sealed([document for document in documents if document.pk not in kept])
    for document in documents:
        if document.pk in kept:
            require_kept(kept[document.pk].digest, f"{document} (PDF)")


def _kept(documents: Sequence[Document]) -> dict[int, KeptPdf]:
    kept = KeptPdf.objects.in_bulk([document.pk for document in documents])
    require_sealed(list(kept.values()))
    return kept
