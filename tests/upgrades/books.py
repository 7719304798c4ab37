"""Books that a release wrote, put back into a database of their own. Nothing here uses today's models."""

import base64
import json
import lzma
from contextlib import contextmanager
from datetime import date
from pathlib import Path

from django.contrib.contenttypes.models import ContentType
from django.db import DEFAULT_DB_ALIAS, connection, connections, transaction
from django.db.migrations.executor import MigrationExecutor
from django.test import override_settings

POSTGRESQL_GUARD = """
CREATE FUNCTION takuso_append_only() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    RAISE EXCEPTION USING MESSAGE = TG_TABLE_NAME || ' is append-only', ERRCODE = 'integrity_constraint_violation';
END $$
"""


class Books:
    """What write_format_1.py saved."""

    def __init__(self, name):
        saved = json.loads(lzma.decompress(Path(__file__).with_name(name).read_bytes()))
        self._saved = saved
        # The day of the last entry.
        self.today = date.fromisoformat(saved["today"])
        # The values that each "table.column" with choices could hold.
        self.choices = saved["choices"]
        # By the words that follow `export`. Bytes that are not UTF-8 are surrogates, as `call_command` gives them.
        self.exports, self.closed_exports = saved["exports"], saved["closed_exports"]
        # Each PDF's text, by document number.
        self.pdfs = {int(number): text for number, text in saved["pdfs"].items()}

    def rows(self, table):
        """As the release stored them."""
        saved = self._saved["tables"][table]
        return [dict(zip(saved["columns"], row, strict=True)) for row in saved["rows"]]

    def restore(self, files_folder):
        """Make the empty default database, and the folder, what the release left."""
        MigrationExecutor(connection).migrate(list(self._saved["migrations"].items()))
        with transaction.atomic(), connection.cursor() as cursor:
            self._load_rows(cursor)
        with transaction.atomic(), connection.cursor() as cursor:
            self._set_sequences(cursor)
            self._guard(cursor)
        for name, content in self._saved["files"].items():
            (files_folder / name).parent.mkdir(parents=True, exist_ok=True)
            (files_folder / name).write_bytes(base64.b64decode(content))

    def _load_rows(self, cursor):
        for table, saved in self._saved["tables"].items():
            # The books have their own copy of what the migrations ship.
            cursor.execute(f"DELETE FROM {table}")
            columns = ", ".join(map(connection.ops.quote_name, saved["columns"]))
            marks = ", ".join(["%s"] * len(saved["columns"]))
            rows = [
                [base64.b64decode(value["base64"]) if isinstance(value, dict) else value for value in row]
                for row in saved["rows"]
            ]
            cursor.executemany(f"INSERT INTO {table} ({columns}) VALUES ({marks})", rows)

    def _set_sequences(self, cursor):
        """To where they stood, and not to the highest key left: drafts are deleted, and their keys not used again."""
        for table, last in self._saved["sequences"].items():
            if connection.vendor == "postgresql":
                key = "history_id" if "history_id" in self._saved["tables"][table]["columns"] else "id"
                cursor.execute("SELECT setval(pg_get_serial_sequence(%s, %s), %s)", [table, key, last])
            else:
                cursor.execute("DELETE FROM sqlite_sequence WHERE name = %s", [table])
                cursor.execute("INSERT INTO sqlite_sequence (name, seq) VALUES (%s, %s)", [table, last])

    def _guard(self, cursor):
        """The release's triggers, which an upgrade has to get past."""
        if connection.vendor == "postgresql":
            cursor.execute(POSTGRESQL_GUARD)
        for table in self._saved["append_only"]:
            action = f"BEGIN SELECT RAISE(ABORT, '{table} is append-only'); END"
            if connection.vendor == "postgresql":
                action = "EXECUTE FUNCTION takuso_append_only()"
            for verb in ("update", "delete"):
                cursor.execute(f"CREATE TRIGGER {table}_no_{verb} BEFORE {verb} ON {table} FOR EACH ROW {action}")


class Installation:
    """A database beside the test database, on the same engine, and a folder for its files."""

    def __init__(self, folder):
        self.files_folder, self.connection = folder / "files", connection.copy()
        self.is_postgresql = connection.vendor == "postgresql"
        self.name = f"{connection.settings_dict['NAME']}_{folder.name}" if self.is_postgresql else folder / "books.db"
        self.connection.settings_dict["NAME"] = str(self.name)

    def create(self):
        self._on_server("CREATE DATABASE")

    def drop(self):
        self.connection.close()
        self._on_server("DROP DATABASE")

    @contextmanager
    def as_default(self):
        usual = connections[DEFAULT_DB_ALIAS]
        connections[DEFAULT_DB_ALIAS] = self.connection
        ContentType.objects.clear_cache()
        try:
            with override_settings(MEDIA_ROOT=self.files_folder):
                yield
        finally:
            connections[DEFAULT_DB_ALIAS] = usual
            ContentType.objects.clear_cache()

    def _on_server(self, statement):
        if self.is_postgresql:
            with self.connection._nodb_cursor() as cursor:
                cursor.execute(f"{statement} {self.connection.ops.quote_name(self.name)}")
