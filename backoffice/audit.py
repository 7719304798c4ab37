"""Writing the audit trail: a hash chain of who did what, which also seals append-only records."""

import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from decimal import Decimal
from functools import cache
from typing import Any, ClassVar

import msgspec
from django.apps import apps
from django.contrib.auth.models import User
from django.db import models
from django.utils import timezone

from backoffice.actor import current_channel, current_user
from backoffice.append_only import AppendOnly
from backoffice.bulk import insert_many
from backoffice.locks import exclusive
from backoffice.models import AuditEntry
from backoffice.numbering import take_numbers
from backoffice.roles import SYSTEM_USERNAME

_encode = msgspec.json.Encoder(enc_hook=str).encode


class Sealed(AppendOnly):
    """A record whose digest goes into the chain with the entry that creates it, so `verify` can tell if it changed.

    Record exactly one event with `seal=True` for each row, in the transaction that inserts it.
    """

    # The chain's name for these records. It stays when the model is renamed.
    sealed_as: ClassVar[str]
    # What the seal covers. None is ever taken out, and a column may join only if it is empty in every stored row.
    sealed_fields: ClassVar[tuple[str, ...]]

    class Meta:
        abstract = True

    def sealed_content(self) -> dict[str, Any]:
        """Empty columns are left out, which is what lets a new one join without moving an old seal."""
        values = ((name, _as_read_back(self, name)) for name in self.sealed_fields)
        return {name: _canonical(value) for name, value in values if value is not None and value != ""}

    def seal(self) -> str:
        return hashlib.sha256(msgspec.json.encode(self.sealed_content(), enc_hook=str, order="sorted")).hexdigest()


@dataclass(frozen=True, slots=True)
class Event:
    """`action` is `area.verb`, such as `document.issued`. `subject` is a record, or words where there is none."""

    action: str
    subject: models.Model | str = ""
    before: Mapping[str, Any] | None = None
    after: Mapping[str, Any] | None = None
    seal: bool = False


def record(
    action: str,
    subject: models.Model | str = "",
    *,
    by: User | str | None = None,
    before: Mapping[str, Any] | None = None,
    after: Mapping[str, Any] | None = None,
    seal: bool = False,
) -> None:
    record_many([Event(action, subject, before, after, seal)], by=by)


@exclusive()
def record_many(events: Iterable[Event], *, by: User | str | None = None) -> None:
    events = list(events)
    if not events:
        return
    username, channel, now = str(by or current_user() or SYSTEM_USERNAME), current_channel().value, timezone.now()
    last_hash = chain_head()[1]
    entries = []
    # The counter outlives entries cut from the end of the chain, so the cut shows as a gap.
    for sequence, event in zip(take_numbers("audit", len(events)), events, strict=True):
        subject = event.subject
        entry = AuditEntry(
            sequence=sequence,
            at=now,
            username=username[:150],
            channel=channel,
            action=event.action,
            subject_type=subject_type_of(subject._meta.model) if isinstance(subject, models.Model) else "",
            subject_id=str(subject.pk) if isinstance(subject, models.Model) else "",
            subject=str(subject),
            before=_encode(dict(event.before)).decode() if event.before else "",
            after=_encode(dict(event.after)).decode() if event.after else "",
            seal=subject.seal() if event.seal and isinstance(subject, Sealed) else "",
        )
        entry.hash = last_hash = entry_hash(entry, last_hash)
        entries.append(entry)
    insert_many(entries)


def subject_type_of(model: type[models.Model]) -> str:
    return model.sealed_as if issubclass(model, Sealed) else model._meta.label_lower


@cache
def model_of(subject_type: str) -> type[models.Model] | None:
    return next((model for model in apps.get_models() if subject_type_of(model) == subject_type), None)


def chain_head() -> tuple[int, str]:
    """The number and hash of the last entry."""
    return AuditEntry.objects.order_by("-sequence").values_list("sequence", "hash").first() or (0, "")


def entry_hash(entry: AuditEntry, previous_hash: str) -> str:
    content = (
        previous_hash,
        entry.sequence,
        _canonical(entry.at),
        entry.username,
        entry.channel,
        entry.action,
        entry.subject_type,
        entry.subject_id,
        entry.subject,
        entry.before,
        entry.after,
        entry.seal,
    )
    return hashlib.sha256(_encode(content)).hexdigest()


def _as_read_back(record: models.Model, name: str) -> Any:
    value = getattr(record, name)
    return Decimal(value) if type(value) is int and name in _decimal_fields(type(record)) else value


@cache
def _decimal_fields(model: type[models.Model]) -> set[str]:
    return {field.attname for field in model._meta.concrete_fields if isinstance(field, models.DecimalField)}


def _canonical(value: Any) -> Any:
    """The same form whether the value was just assigned or read back from either database."""
    if isinstance(value, datetime):
        return value.astimezone(UTC).isoformat(timespec="microseconds")
    if isinstance(value, Decimal):
        return format(value.normalize(), "f")
    if isinstance(value, bytes | memoryview):
        return hashlib.sha256(value).hexdigest()
    return value
