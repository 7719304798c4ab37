"""Ties the seals of changing rows into the audit chain, so that a head kept elsewhere vouches for them too."""

import hashlib
from collections.abc import Iterator

import msgspec
from django.db.models import Max
from django.utils.translation import gettext as _

from backoffice import audit
from backoffice.locks import exclusive
from backoffice.models import AuditEntry, RowSeal

ACTION = "books.sealed"


class Anchor(msgspec.Struct):
    first: int
    last: int
    sha256: str


@exclusive()
def anchored_head() -> tuple[int, str]:
    """The chain's head, once it covers every seal so far."""
    first = max((anchor.last for anchor in _anchors()), default=0) + 1
    last = RowSeal.objects.aggregate(last=Max("pk", default=0))["last"]
    if first <= last:
        audit.record(ACTION, after=msgspec.structs.asdict(Anchor(first, last, _digest(first, last))))
    return audit.chain_head()


def anchor_findings() -> Iterator[str]:
    for anchor in _anchors():
        if _digest(anchor.first, anchor.last) != anchor.sha256:
            yield _("Seals %(first)d to %(last)d have been changed.") % {"first": anchor.first, "last": anchor.last}


def _anchors() -> Iterator[Anchor]:
    # The subject lets the index find them.
    for text in AuditEntry.objects.filter(subject_type="", action=ACTION).values_list("after", flat=True):
        try:
            yield msgspec.json.decode(text, type=Anchor)
        except msgspec.MsgspecError:
            # The chain's own check names an entry that was changed.
            continue


def _digest(first: int, last: int) -> str:
    digest, seals = hashlib.sha256(), RowSeal.objects.filter(pk__range=(first, last)).order_by("pk")
    for seal in seals.values_list("sequence", "table", "row_id", "content", "flaw").iterator(5000):
        digest.update(msgspec.json.encode(seal))
    return digest.hexdigest()
