from django.db import models

from backoffice.append_only import AppendOnly


class RowSeal(AppendOnly):
    """How the product left a row that it may change again. A row's last seal is the one that counts.

    It is read and written before a migration runs, so its own columns must stay as they are.
    """

    class Flaw(models.TextChoices):
        ADDED = "added"
        CHANGED = "changed"
        DELETED = "deleted"

    sequence = models.BigIntegerField(primary_key=True)
    table = models.CharField(max_length=63)
    # With no row, `content` lists the columns that the table's seals cover from here on, the key first.
    row_id = models.BigIntegerField(null=True)
    # The row's digest. Empty once the product has deleted it.
    content = models.TextField(blank=True)
    # What had been done to the row from outside when the product came to it. Each later seal repeats it.
    flaw = models.CharField(max_length=7, choices=Flaw, blank=True)

    class Meta:
        indexes = [models.Index(fields=["table", "row_id"])]

    def __str__(self) -> str:
        return f"{self.table} {self.row_id}"
