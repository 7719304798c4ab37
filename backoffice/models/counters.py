from django.db import models


class Counter(models.Model):
    """The last number given in a series. Unlike a database sequence, it rolls back with its transaction."""

    name = models.CharField(max_length=40, primary_key=True)
    last = models.BigIntegerField(default=0)

    def __str__(self) -> str:
        return f"{self.name} {self.last}"
