"""Half-hourly data: a month of one series is one row, and a revision is a new row."""

from django.conf import settings
from django.db import models
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from backoffice.append_only import AppendOnly
from contracts.models.contracts import Area, Contract, Path


class Upload(models.Model):
    title = models.CharField(_("Files"), max_length=200)
    loaded_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, related_name="+", verbose_name=_("Loaded by")
    )
    loaded_at = models.DateTimeField(_("Loaded"), auto_now_add=True)

    def __str__(self) -> str:
        return self.title

    def get_absolute_url(self) -> str:
        return reverse("upload", args=[self.pk])


class SeriesRevision(AppendOnly):
    """It belongs to a contract's point, to a path or to an area. The latest row of a month is the one in force."""

    contract = models.ForeignKey(Contract, models.PROTECT, null=True, related_name="+", db_index=False)
    point = models.CharField(max_length=30, blank=True)
    path = models.ForeignKey(Path, models.PROTECT, null=True, related_name="+")
    area = models.CharField(max_length=10, choices=Area, blank=True)
    series = models.CharField(max_length=20)
    month = models.DateField()
    packed = models.BinaryField()
    upload = models.ForeignKey(Upload, models.PROTECT, related_name="revisions")

    class Meta:
        indexes = [models.Index(fields=["contract", "month"])]

    def __str__(self) -> str:
        return f"{self.contract or self.path or self.area} {self.point} {self.series} {self.month:%Y-%m}"
