"""Tables that the database itself refuses to update, delete from or truncate."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from django.apps import apps
from django.db import DEFAULT_DB_ALIAS, connections, models

POSTGRESQL_FUNCTION = """
CREATE OR REPLACE FUNCTION takuso_append_only() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    RAISE EXCEPTION USING MESSAGE = TG_TABLE_NAME || ' is append-only', ERRCODE = 'integrity_constraint_violation';
END $$
"""


class AppendOnly(models.Model):
    """Inherit from this, and `migrate` installs the triggers."""

    class Meta:
        abstract = True


def _guarded_tables(using: str) -> list[str]:
    present = set(connections[using].introspection.table_names())
    tables = (model._meta.db_table for model in apps.get_models() if issubclass(model, AppendOnly))
    return [table for table in tables if table in present]


def install_guards(using: str = DEFAULT_DB_ALIAS) -> None:
    connection = connections[using]
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            cursor.execute(POSTGRESQL_FUNCTION)
        for table in _guarded_tables(using):
            for verb in ("update", "delete"):
                trigger = f"{table}_no_{verb} BEFORE {verb} ON {table} FOR EACH ROW"
                if connection.vendor == "postgresql":
                    cursor.execute(f"CREATE OR REPLACE TRIGGER {trigger} EXECUTE FUNCTION takuso_append_only()")
                else:
                    abort = f"SELECT RAISE(ABORT, '{table} is append-only')"
                    cursor.execute(f"CREATE TRIGGER IF NOT EXISTS {trigger} BEGIN {abort}; END")
            # TRUNCATE fires no row's trigger. SQLite has no such statement.
            if connection.vendor == "postgresql":
                trigger = f"{table}_no_truncate BEFORE TRUNCATE ON {table} FOR EACH STATEMENT"
                cursor.execute(f"CREATE OR REPLACE TRIGGER {trigger} EXECUTE FUNCTION takuso_append_only()")


def remove_guards(using: str = DEFAULT_DB_ALIAS) -> None:
    """Found in the catalogue, because a migration may be about to rename their tables."""
    connection = connections[using]
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            cursor.execute(
                "SELECT quote_ident(tgname) || ' ON ' || tgrelid::regclass FROM pg_trigger"
                " WHERE tgfoid = to_regproc('takuso_append_only')"
            )
        else:
            cursor.execute("SELECT name FROM sqlite_master WHERE type = 'trigger' AND instr(sql, ' is append-only')")
        for (trigger,) in cursor.fetchall():
            cursor.execute(f"DROP TRIGGER {trigger}")


@contextmanager
def guards_removed(using: str = DEFAULT_DB_ALIAS) -> Iterator[None]:
    remove_guards(using)
    try:
        yield
    finally:
        install_guards(using)


# The triggers are not part of a migration: SQLite drops them whenever one rebuilds a table.
def before_migrate(*, using: str, plan: Any = None, **_details: Any) -> None:
    if plan:
        remove_guards(using)


def after_migrate(*, using: str, **_details: Any) -> None:
    install_guards(using)
