from datetime import UTC, datetime, time

import pytest
import time_machine
from django.core.management import call_command
from django.db import connection, transaction

from tests.upgrades.books import Books, Installation


def last_afternoon(books):
    """15:00 in Japan, some hours after the last entry."""
    return time_machine.travel(datetime.combine(books.today, time(6), UTC))


@pytest.fixture(scope="session")
def format_1():
    """The first release's books as they were saved. It needs no database."""
    return Books("format_1.json.xz")


@pytest.fixture(scope="session")
def _upgraded(format_1, django_db_setup, django_db_blocker, tmp_path_factory):
    installation = Installation(tmp_path_factory.mktemp("released"))
    with django_db_blocker.unblock():
        installation.create()
    try:
        with django_db_blocker.unblock(), installation.as_default(), last_afternoon(format_1):
            format_1.restore(installation.files_folder)
            call_command("migrate", verbosity=0)
        yield installation
    finally:
        with django_db_blocker.unblock():
            installation.drop()


@pytest.fixture
def released_books(db, format_1, _upgraded):
    """The first release's books, migrated, as the default database on 10 September 2025. The test is rolled back.

    format_1_story.py says what they hold. `clerk`, `manager` and `auditor` are their users. Threads and other
    processes do not see them. It gives the saved `Books`, to compare with.
    """
    with _upgraded.as_default(), last_afternoon(format_1), transaction.atomic():
        yield format_1
        if not connection.needs_rollback:
            connection.check_constraints()
        transaction.set_rollback(True)


@pytest.fixture(autouse=True)
def _books_come_first(request):
    """Otherwise a fixture that a test names before `released_books` would write to the usual test database."""
    if "released_books" in request.fixturenames:
        request.getfixturevalue("released_books")
