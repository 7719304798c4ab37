"""Inserting thousands of rows at once."""

from collections.abc import Sequence

from django.db import models


def insert_many(records: Sequence[models.Model]) -> None:
    """Insert new records of one model and set their ids. Call it inside `exclusive()`."""
    if records:
        type(records[0])._default_manager.bulk_create(records, batch_size=500)
