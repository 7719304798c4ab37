"""Sessions in the database, whose upkeep never keeps a page from being read."""

from contextlib import suppress
from typing import Any

from django.conf import settings
from django.contrib.sessions.backends import db
from django.db import connection

from backoffice.disk import DiskFull
from backoffice.locks import Busy, exclusive, waiting


class SessionStore(db.SessionStore):
    stored: dict[str, Any] | None = None

    def load(self) -> dict[str, Any]:
        data = super().load()
        self.stored = data | {"seen": None}
        return data

    def save(self, must_create: bool = False) -> None:
        if connection.vendor == "postgresql":
            # Its write lock does not cover this table.
            super().save(must_create)
        elif must_create or dict(self.items(), seen=None) != self.stored:
            with waiting(settings.TAKUSO_SCREEN_WAIT_SECONDS), exclusive():
                super().save(must_create)
            self.stored = None
        else:
            # Only the idle clock has moved, and the next page can move it just as well.
            with suppress(Busy, DiskFull), waiting(0), exclusive():
                super().save()
