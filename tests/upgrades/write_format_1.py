"""Have the first release keep five months of books, and save them with its own exports and PDFs.

    mkdir /tmp/takuso-1 && git archive 47d4183 | tar -x -C /tmp/takuso-1
    msgfmt -o /tmp/takuso-1/locale/ja/LC_MESSAGES/django.{mo,po}
    .venv/bin/python tests/upgrades/write_format_1.py /tmp/takuso-1

Run it only to add to the story in format_1_story.py. If later code disagrees with the saved books, the code is wrong.
"""

import base64
import json
import lzma
import os
import sys
from datetime import date
from pathlib import Path

import django
import time_machine
from django.apps import apps
from django.conf import settings
from django.core.management import call_command
from django.db import connection

TARGET = Path(__file__).resolve().with_name("format_1.json.xz")
RELEASED = {
    "backoffice": "0002_roles",
    "tariffs": "0002_shipped_tariffs",
    "contracts": "0001_initial",
    "billing": "0002_shipped_accounts",
}
BALANCE_DAYS = ("2025-05-15", "2025-05-31", "2025-06-30", "2025-07-31", "2025-08-31", "2025-09-10", "2025-12-31")
CLOSED_MONTHS = (
    ("2025-04-01", "2025-04-30"),
    ("2025-05-01", "2025-05-31"),
    ("2025-06-01", "2025-06-30"),
    ("2025-07-01", "2025-07-31"),
)


def select(statement):
    with connection.cursor() as cursor:
        cursor.execute(statement)
        return [column[0] for column in cursor.description], cursor.fetchall()


def neutral(value):
    """As either database takes it back. Times are in UTC."""
    if isinstance(value, bytes):
        return {"base64": base64.b64encode(value).decode()}
    return str(value) if isinstance(value, date) else value


def stored():
    tables = {}
    for table in sorted(set(connection.introspection.table_names()) - {"django_migrations"}):
        columns, rows = select(f"SELECT * FROM {table} ORDER BY 1")
        tables[table] = {"columns": columns, "rows": [list(map(neutral, row)) for row in rows]}
    sequences = select("SELECT name, seq FROM sqlite_sequence WHERE seq > 0 ORDER BY 1")[1]
    guarded = select("SELECT DISTINCT tbl_name FROM sqlite_master WHERE type = 'trigger' ORDER BY 1")[1]
    return {
        "tables": tables,
        "sequences": {table: last for table, last in sequences if table in tables},
        "append_only": [table for (table,) in guarded],
        "files": {
            path.relative_to(settings.MEDIA_ROOT).as_posix(): base64.b64encode(path.read_bytes()).decode()
            for path in sorted(settings.MEDIA_ROOT.rglob("*"))
            if path.is_file()
        },
        "choices": {
            f"{model._meta.db_table}.{field.column}": [str(value) for value, _label in field.flatchoices]
            for model in apps.get_models()
            for field in model._meta.concrete_fields
            if field.choices and not model.__name__.startswith("Historical")
        },
    }


def shown():
    from billing.models import Document
    from contracts.files.kinds import MASTER_KINDS
    from tests.factories import command, pdf_text

    def exports(*commands):
        # An auditor's export records no batch.
        return {words: command("export", *words.split(), "--by", "kansa") for words in commands}

    return {
        "exports": exports(
            *("charges", "invoices", "payments", "journal", *MASTER_KINDS),
            *(f"balances --as-of {day}" for day in BALANCE_DAYS),
        ),
        "closed_exports": exports(
            *(
                f"journal --format {target} --from {first} --to {last}"
                for target in ("generic", "yayoi", "freee", "moneyforward")
                for first, last in CLOSED_MONTHS
            )
        ),
        "pdfs": {document.number: pdf_text(document) for document in Document.objects.order_by("number")},
    }


def main(release):
    sys.dont_write_bytecode = True
    sys.path.insert(0, str(release))
    if not (release / "locale/ja/LC_MESSAGES/django.mo").exists():
        sys.exit("Compile the release's translations first, or its PDFs will have English labels.")
    for name in [name for name in os.environ if name.startswith("TAKUSO_")]:
        del os.environ[name]
    # The release's test settings give it a temporary data folder.
    os.environ["DJANGO_SETTINGS_MODULE"] = "tests.settings"
    django.setup()
    assert release == settings.TAKUSO_ASSETS

    with time_machine.travel("2025-03-31 00:00+00:00", tick=False) as clock:
        call_command("migrate", verbosity=0)
        migrations = dict(select("SELECT app, MAX(name) FROM django_migrations GROUP BY app ORDER BY app")[1])
        if not RELEASED.items() <= migrations.items():
            sys.exit(f"{release} is not the first release.")

        from billing.accounting.verifying import verify
        from format_1_story import Story

        story = Story(clock)
        story.play()
        assert verify() == [], verify()
        # Exporting writes to the audit trail, so the rows are read first.
        books = {"today": str(story.today), "migrations": migrations} | stored() | shown()
    TARGET.write_bytes(lzma.compress(json.dumps(books).encode(), preset=9 | lzma.PRESET_EXTREME))
    print(f"{TARGET.name}: {len(books['pdfs'])} documents, {TARGET.stat().st_size:,} bytes")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]).resolve())
