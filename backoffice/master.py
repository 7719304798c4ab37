"""Master data: editable records whose every change is kept in their history and in the audit trail."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from django.db import models
from django.dispatch import Signal
from django.utils import timezone
from simple_history.models import HistoricalRecords

from backoffice import audit
from backoffice.actor import current_user
from backoffice.bulk import insert_many, update_many
from backoffice.watched import Watched

# Sent inside the transaction, with the model as sender and `versions`: its records both before and after the change.
# `changes` has the same records in pairs.
master_changed = Signal()

ACTIONS = {"+": "master.added", "~": "master.changed", "-": "master.deleted"}


# A record before and after. None before means that it was added; None after, that it was deleted.
Change = tuple[Any, Any]


class Objection(NamedTuple):
    """Why a record cannot stand. `field` is empty where no single field is at fault."""

    field: str
    message: str


class MasterRecord(Watched):
    history = HistoricalRecords(inherit=True, get_user=current_user)

    class Meta:
        abstract = True


def field_values(record: models.Model) -> dict[str, Any]:
    return {field.attname: getattr(record, field.attname) for field in record._meta.concrete_fields}


def change_event(before: models.Model | None, after: models.Model | None) -> audit.Event | None:
    """The audit event for a record that was added, changed or deleted; none if nothing differs."""
    old, new = (field_values(record) if record else {} for record in (before, after))
    differing = [name for name in {**old, **new} if name != "id" and _held(old.get(name)) != _held(new.get(name))]
    if not differing:
        return None
    return audit.Event(
        ACTIONS["~" if before and after else "+" if after else "-"],
        after or before or "",
        before={name: old[name] for name in differing} if before else None,
        after={name: new[name] for name in differing} if after else None,
    )


def save_changes(changes: Sequence[Change]) -> None:
    """Add and update many records of one model, with their history. Call it inside `exclusive()`."""
    if not changes:
        return
    model, user, now = type(changes[0][1]), current_user(), timezone.now()
    insert_many([after for before, after in changes if before is None])
    editable = [field.name for field in model._meta.concrete_fields if not field.primary_key]
    update_many([after for before, after in changes if before], editable)
    stamp = {"history_date": now, "history_user_id": user.pk if user else None}
    history = model.history.model
    insert_many(
        [history(**field_values(after), **stamp, history_type="~" if before else "+") for before, after in changes]
    )
    announce_changes(changes)


def announce_changes(changes: Sequence[Change]) -> None:
    """Audit changes to records of one model, and tell those who depend on it."""
    events = [event for before, after in changes if (event := change_event(before, after))]
    if events:
        audit.record_many(events)
        versions = [record for change in changes for record in change if record]
        master_changed.send(type(versions[0]), versions=versions, changes=changes)


def audit_change(*, instance: models.Model, history_instance: Any, **_details: Any) -> None:
    """Runs whenever a master record is saved or deleted singly, so no way in can skip the trail."""
    if history_instance.history_type == "-":
        announce_changes([(instance, None)])
        return
    earlier = history_instance.prev_record if history_instance.history_type == "~" else None
    announce_changes([(earlier.instance if earlier else None, instance)])


def _held(value: Any) -> Any:
    return None if value == "" else value
