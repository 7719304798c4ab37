"""Checking the audit chain, and the records that it seals."""

from collections.abc import Iterator

from django.apps import apps
from django.utils.translation import gettext as _

from backoffice import audit
from backoffice.audit import Sealed
from backoffice.bulk import batched
from backoffice.models import AuditEntry, Counter

BATCH = 2000


def chain_findings() -> Iterator[str]:
    counted = Counter.objects.filter(name="audit").values_list("last", flat=True).first() or 0
    sequence, previous = 0, ""
    for entry in AuditEntry.objects.order_by("sequence").iterator(BATCH):
        if entry.sequence != sequence + 1:
            yield _missing(sequence + 1, entry.sequence - 1)
        elif audit.entry_hash(entry, previous) != entry.hash:
            yield _("Audit entry %(entry)s has been changed.") % {"entry": entry}
        sequence, previous = entry.sequence, entry.hash
    if sequence < counted:
        yield _missing(sequence + 1, counted)


def seal_findings() -> Iterator[str]:
    for model in apps.get_models():
        if issubclass(model, Sealed):
            yield from _findings_in(model)


def _findings_in(model: type[Sealed]) -> Iterator[str]:
    entries = AuditEntry.objects.filter(subject_type=model.sealed_as).exclude(seal="")
    thing, last = model._meta.verbose_name, None
    records = model._default_manager.order_by("pk")
    while batch := list((records if last is None else records.filter(pk__gt=last))[:BATCH]):
        sealed = entries.filter(subject_id__in=[str(record.pk) for record in batch])
        seals = {row[0]: row[1:] for row in sealed.values_list("subject_id", "seal", "subject")}
        for record in batch:
            seal, name = seals.get(str(record.pk), ("", ""))
            if not seal:
                yield _("%(thing)s %(name)s was added outside the product.") % {
                    "thing": thing,
                    "name": f"id={record.pk}",
                }
            elif seal != record.seal():
                yield _("%(thing)s %(name)s has been changed.") % {"thing": thing, "name": name}
        last = batch[-1].pk
    for sealed_batch in batched(entries.values_list("subject_id", "subject").iterator(BATCH), BATCH):
        present = set(map(str, records.filter(pk__in=[pk for pk, _name in sealed_batch]).values_list("pk", flat=True)))
        for name in (name for pk, name in sealed_batch if pk not in present):
            yield _("%(thing)s %(name)s has been deleted.") % {"thing": thing, "name": name}


def _missing(first: int, last: int) -> str:
    return _("Audit entries %(first)d to %(last)d have been deleted.") % {"first": first, "last": last}
