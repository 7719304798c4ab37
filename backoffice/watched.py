"""Records that the product may change, and nothing else may. Every write through a model renews the row's seal."""

from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

from django.apps import apps
from django.contrib.auth.models import Group, User
from django.db import connection, models
from django.db.models import signals
from django.utils.translation import gettext as _

from backoffice.bulk import rows_changing, rows_written
from backoffice.errors import Code, Refused
from backoffice.locks import exclusive
from backoffice.models import Counter, RowSeal, UserRequest
from backoffice.row_seals import SealedTable, sealed_table

Model = type[models.Model]
Row = TypeVar("Row", bound=models.Model)
Membership: Model = User.groups.through
# Of a user, only what decides who they are and whether their role counts. A login changes other columns.
USER_COLUMNS = ("id", "is_active", "username")
# A counter that is there from the start of a migration until its rows are sealed again.
MIGRATING = "migrating"
# The rows that a queryset is deleting, and will seal together.
_deleting: ContextVar[tuple[Model | None, Collection[int]]] = ContextVar("deleting", default=(None, ()))


class WatchedQuerySet(models.QuerySet[Row]):
    def update(self, **values: Any) -> int:
        with self._changing():
            return super().update(**values)

    def delete(self) -> tuple[int, dict[str, int]]:
        with self._changing() as ids:
            token = _deleting.set((self.model, set(ids)))
            try:
                return super().delete()
            finally:
                _deleting.reset(token)

    # As Django marks its own: no template may call them, and `objects.delete()` does not exist.
    update.alters_data = delete.alters_data = delete.queryset_only = True  # type: ignore[attr-defined]

    def bulk_create(self, objs: Iterable[Row], *arguments: Any, **options: Any) -> list[Row]:
        records = list(objs)
        with exclusive():
            # Where conflicts are allowed, the database does not say which rows it wrote.
            may_conflict = options.get("ignore_conflicts") or options.get("update_conflicts")
            stored = self.model._base_manager.values_list("pk", flat=True)
            _note_flaws(self.model, stored.all() if may_conflict else _ids(records))
            created = super().bulk_create(records, *arguments, **options)
            _seal(self.model, stored.all() if may_conflict else _ids(created))
        return created

    @contextmanager
    def _changing(self) -> Iterator[list[int]]:
        with exclusive():
            _note_flaws(self.model, ids := list(self.values_list("pk", flat=True)))
            yield ids
            _seal(self.model, ids)


class Watched(models.Model):
    """Inherit from this, and `verify` finds any change to the table that was not made through the model.

    The key must be an integer, a manager of its own must come from `WatchedQuerySet`, and no key may be SET_NULL.
    """

    objects = WatchedQuerySet.as_manager()

    class Meta:
        abstract = True

    def save_base(self, *arguments: Any, **options: Any) -> None:
        """The row and its seal are committed together, even from a script that opens no transaction."""
        with exclusive():
            super().save_base(*arguments, **options)


def watched_models() -> list[Model]:
    # These cannot inherit from `Watched`: they are Django's, or this module imports them.
    others: list[Model] = [User, Group, Membership, UserRequest]
    return [*others, *(model for model in apps.get_models() if issubclass(model, Watched))]


def altered(model: Model, ids: Iterable[int]) -> set[int]:
    """Those that have ever been changed from outside."""
    table = sealed_table(model._meta.db_table) if (ids := list(ids)) else None
    return set(table.flaws(ids)) if table else set()


def require_unaltered(*records: models.Model) -> None:
    """They are of one model."""
    if records and (ids := altered(type(records[0]), _ids(records))):
        raise Refused(*(f"{record}: {was_altered()}" for record in records if record.pk in ids), code=Code.DAMAGED)


def was_altered() -> str:
    return _("It was changed outside the product, so it cannot be used. Tell a manager, and make it again.")


def connect() -> None:
    for model in watched_models():
        for before in (signals.pre_save, signals.pre_delete):
            before.connect(_before_one, model)
        for after in (signals.post_save, signals.post_delete):
            after.connect(_after_one, model)
        if issubclass(model, Watched):
            # Django writes through the base manager in `contract.generators.add(…)`. `Meta` does not pass this on.
            model._meta.base_manager_name = "objects"
            vars(model._meta).pop("base_manager", None)
        rows_changing.connect(_note_flaws, model)
        rows_written.connect(_seal, model)
    # Django sends no signal of the usual kinds for the rows of a many-to-many table.
    signals.m2m_changed.connect(_roles_changing, Membership)
    for model in (User, Group):
        signals.pre_delete.connect(_before_roles, model)
        signals.post_delete.connect(_after_roles, model)


def before_migrate(*, plan: Any = None, **_details: Any) -> None:
    """A migration may rewrite any row, so what is wrong already is noted first. Not again if one stopped half-way."""
    if plan and (tables := _present_tables()):
        with exclusive():
            if Counter.objects.get_or_create(name=MIGRATING)[1]:
                for table in filter(None, map(sealed_table, tables)):
                    table.note_flaws(table.every_id())


def after_migrate(**_details: Any) -> None:
    """With nothing migrated, as at each start of `serve`, only a table that was never sealed is accepted as it is."""
    if tables := _present_tables():
        has_migrated = Counter.objects.filter(name=MIGRATING).exists()
        due = [
            m
            for m in watched_models()
            if (name := m._meta.db_table) in tables and (has_migrated or not sealed_table(name))
        ]
        if due:
            with exclusive():
                seal_as_they_stand(due)
                Counter.objects.filter(name=MIGRATING).delete()


def seal_as_they_stand(watched: Iterable[Model]) -> None:
    for model in watched:
        name, key = model._meta.db_table, model._meta.pk.column
        with connection.cursor() as cursor:
            stored = [column.name for column in connection.introspection.get_table_description(cursor, name)]
        SealedTable(name, [key, *sorted(set(USER_COLUMNS if model is User else stored) - {key})]).seal_whole()


def _present_tables() -> list[str]:
    """None while the database has no place for seals."""
    tables = connection.introspection.table_names()
    return tables if RowSeal._meta.db_table in tables else []


def _ids(records: Iterable[models.Model]) -> list[int]:
    return [int(record.pk) for record in records if record.pk is not None]


def _note_flaws(sender: Model, ids: Iterable[int], **_signal: Any) -> None:
    if (ids := list(ids)) and (table := sealed_table(sender._meta.db_table)):
        with exclusive():
            table.note_flaws(ids)


def _seal(sender: Model, ids: Iterable[int], **_signal: Any) -> None:
    if (ids := list(ids)) and (table := sealed_table(sender._meta.db_table)):
        with exclusive():
            table.seal(ids)


def _before_one(sender: Model, instance: models.Model, update_fields: Any = None, **_signal: Any) -> None:
    if _needs_own_seal(sender, instance, update_fields):
        _note_flaws(sender, _ids([instance]))


def _after_one(sender: Model, instance: models.Model, update_fields: Any = None, **_signal: Any) -> None:
    if _needs_own_seal(sender, instance, update_fields):
        _seal(sender, _ids([instance]))


def _needs_own_seal(model: Model, record: models.Model, update_fields: Collection[str] | None) -> bool:
    if model is User and update_fields:
        return not set(USER_COLUMNS).isdisjoint(update_fields)
    deleted_model, ids = _deleting.get()
    return not (model is deleted_model and record.pk in ids)


def _roles_changing(action: str, **_signal: Any) -> None:
    (_before_roles if action.startswith("pre_") else _after_roles)()


def _before_roles(**_signal: Any) -> None:
    """The whole table, which is small, as the signal does not name its rows."""
    if table := sealed_table(Membership._meta.db_table):
        _note_flaws(Membership, table.every_id())


def _after_roles(**_signal: Any) -> None:
    if table := sealed_table(Membership._meta.db_table):
        _seal(Membership, table.every_id())
