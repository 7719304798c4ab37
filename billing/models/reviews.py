from django.conf import settings
from django.db import models
from django.utils.translation import gettext_lazy as _

from backoffice.audit import Sealed


class Review(Sealed):
    """Someone other than its author has looked at one change of input."""

    # The model that was changed, and the number of the row in its history. For an upload, its own number.
    source = models.CharField(max_length=60)
    number = models.BigIntegerField()
    reviewed_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, related_name="+", db_index=False)
    reviewed_at = models.DateTimeField(auto_now_add=True)

    sealed_as = "billing.review"
    sealed_fields = ("id", "source", "number", "reviewed_by_id", "reviewed_at")

    class Meta:
        constraints = [models.UniqueConstraint(fields=["number", "source"], name="change_reviewed_once")]
        verbose_name = _("review of a change")
        verbose_name_plural = _("reviews of changes")

    def __str__(self) -> str:
        return f"{self.source} {self.number}"
