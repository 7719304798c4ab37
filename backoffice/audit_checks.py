"""Checking the audit chain, the records that it seals, and the seals of rows that change."""

from collections.abc import Iterator, Sequence

from django.apps import apps
from django.core.exceptions import ObjectDoesNotExist
from django.db import models
from django.db.models import Count, Max
from django.utils.translation import gettext as _

from backoffice import audit
from backoffice.audit import Sealed
from backoffice.bulk import batched
from backoffice.errors import Code, Refused
from backoffice.models import AuditEntry, Counter, RowSeal
from backoffice.row_seals import SERIES, sealed_table
from backoffice.seal_anchors import anchor_findings
from backoffice.watched import Membership, watched_models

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


def require_sealed(records: Sequence[Sealed]) -> None:
    """Refuses any of these records, of one model, that is not as it was sealed."""
    if not records:
        return
    entries = AuditEntry.objects.filter(
        subject_type=records[0].sealed_as, subject_id__in=[str(record.pk) for record in records]
    )
    seals = dict(entries.exclude(seal="").values_list("subject_id", "seal"))
    if changed := [record for record in records if seals.get(str(record.pk)) != record.seal()]:
        message = _("%(thing)s %(name)s has been changed.")
        raise Refused(
            *(message % {"thing": record._meta.verbose_name, "name": record} for record in changed), code=Code.DAMAGED
        )


def row_findings() -> Iterator[str]:
    counted = Counter.objects.filter(name=SERIES).values_list("last", flat=True).first() or 0
    if set(RowSeal.objects.aggregate(Count("pk"), last=Max("pk", default=0)).values()) != {counted}:
        yield _("Seals have been added or deleted outside the product.")
    yield from anchor_findings()
    messages: dict[str, str] = {
        RowSeal.Flaw.ADDED: _("%(thing)s %(name)s was added outside the product."),
        RowSeal.Flaw.CHANGED: _("%(thing)s %(name)s was changed outside the product."),
        RowSeal.Flaw.DELETED: _("%(thing)s %(name)s was deleted outside the product."),
    }
    for model in watched_models():
        if table := sealed_table(model._meta.db_table):
            thing = _("Role") if model is Membership else model._meta.verbose_name
            for pk, flaw in table.flaws(table.every_id()).items():
                yield messages[flaw] % {"thing": thing, "name": _name_of(model, pk)}


def _name_of(model: type[models.Model], pk: int) -> str:
    """By its id alone where it is gone, or too damaged to name."""
    rows = model._base_manager.filter(pk=pk)
    try:
        name = ": ".join(rows.values_list("user__username", "group__name").get()) if model is Membership else rows.get()
        return f"{name} (id={pk})"
    except (ObjectDoesNotExist, ValueError, TypeError, ArithmeticError, AssertionError):
        return f"id={pk}"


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
