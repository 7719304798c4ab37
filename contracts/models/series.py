"""Half-hourly data: a month of one series is one row, and a revision is a new row."""

from functools import cached_property
from typing import Any

import msgspec
from django.conf import settings
from django.db import models
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from backoffice.append_only import AppendOnly
from backoffice.audit import Sealed
from contracts.models.contracts import Area, Contract, Path


class Upload(Sealed):
    """One change to the stored half-hours: a load of files, a fix on screen, or the withdrawal of either."""

    class Kind(models.TextChoices):
        READINGS = "readings", _("Readings")
        CAPACITY = "capacity", _("Path capacity")
        PRICES = "prices", _("Market prices")
        PLANS = "plans", _("Plan notifications")
        FIX = "fix", _("Fix on screen")
        WITHDRAWAL = "withdrawal", _("Withdrawal")

    id = models.BigIntegerField(_("No."), primary_key=True)
    kind = models.CharField(_("Kind"), max_length=10, choices=Kind)
    title = models.CharField(_("Files"), max_length=200)
    reason = models.TextField(_("Reason"), blank=True)
    withdraws = models.OneToOneField("self", models.PROTECT, null=True, related_name="withdrawal")
    # Each original file's name, size and digest: see backoffice.file_store.
    files_json = models.TextField(default="[]")
    report_json = models.TextField(default="{}")
    first_day = models.DateField(_("First day"), null=True)
    last_day = models.DateField(_("Last day"), null=True)
    added = models.BigIntegerField(_("Added"), default=0)
    changed = models.BigIntegerField(_("Changed"), default=0)
    # Of its revisions' digests, so that sealing the upload seals them too.
    digest = models.CharField(max_length=64)
    loaded_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, related_name="+", verbose_name=_("Loaded by")
    )
    loaded_at = models.DateTimeField(_("Loaded"), auto_now_add=True)

    sealed_as = "contracts.upload"
    sealed_fields = (
        *("id", "kind", "title", "reason", "withdraws_id", "files_json", "report_json", "first_day", "last_day"),
        *("added", "changed", "digest", "loaded_by_id", "loaded_at"),
    )

    class Meta:
        verbose_name = _("upload")
        verbose_name_plural = _("uploads")

    def __str__(self) -> str:
        return f"#{self.pk} {self.title}"

    def get_absolute_url(self) -> str:
        return reverse("upload", args=[self.pk])

    @cached_property
    def files(self) -> list[dict[str, Any]]:
        return msgspec.json.decode(self.files_json)


class SeriesRevision(AppendOnly):
    """It belongs to a contract's point, to a path or to an area. The latest row of a month is the one in force."""

    contract = models.ForeignKey(Contract, models.PROTECT, null=True, related_name="+", db_index=False)
    point = models.CharField(max_length=30, blank=True)
    path = models.ForeignKey(Path, models.PROTECT, null=True, related_name="+")
    area = models.CharField(max_length=10, choices=Area, blank=True)
    series = models.CharField(max_length=20)
    month = models.DateField()
    # The mean of the half-hours that have a value, so that months compare without unpacking.
    mean = models.BigIntegerField(null=True)
    digest = models.CharField(max_length=16)
    upload = models.ForeignKey(Upload, models.PROTECT, related_name="revisions")
    # A bit for each half-hour that the upload itself gave. Empty where it gave them all.
    supplied = models.BinaryField()
    packed = models.BinaryField()

    class Meta:
        indexes = [
            models.Index(fields=["contract", "month"]),
            models.Index(fields=["area", "month"], condition=~models.Q(area=""), name="revisions_of_areas"),
        ]

    def __str__(self) -> str:
        owner = f"{self.contract or self.path or self.area} {self.point}".strip()
        return f"{owner} {self.series} {self.month:%Y-%m}"


class ColumnMapping(models.Model):
    """How a clerk last had files with these headings read."""

    signature = models.CharField(max_length=64, unique=True)
    options = models.JSONField()

    def __str__(self) -> str:
        return self.signature
