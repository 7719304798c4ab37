from django.db import models
from django.utils.translation import gettext_lazy as _

from backoffice.watched import Watched
from billing.models.documents import Document, Draft
from contracts.models import Contract
from tariffs.models import Schedule
from tariffs.periods import Period


class Penalty(Watched):
    """違約金 (補給 4). It is a draft until it is issued, and a document from then on."""

    draft = models.OneToOneField(Draft, models.CASCADE, null=True, related_name="penalty")
    document = models.OneToOneField(Document, models.PROTECT, null=True, related_name="penalty")
    # The file of true quantities, kept as the clerk supplied it.
    evidence_name = models.CharField(max_length=255, blank=True)
    evidence_digest = models.CharField(max_length=64, blank=True)

    class Meta:
        verbose_name = _("penalty")
        verbose_name_plural = _("penalties")

    def __str__(self) -> str:
        return str(self.document or self.draft)


class PenaltyShare(Watched):
    """How much of a penalty's evaded amount belongs to one period. Amounts are sums of lines, in yen."""

    penalty = models.ForeignKey(Penalty, models.CASCADE, related_name="shares")
    contract = models.ForeignKey(Contract, models.PROTECT, related_name="+")
    schedule = models.ForeignKey(Schedule, models.PROTECT, related_name="+", db_index=False)
    first_day = models.DateField()
    last_day = models.DateField()
    # The period's latest document when the penalty was drafted. A period that was falsified to nothing has none.
    latest = models.ForeignKey(Document, models.PROTECT, null=True, related_name="+")
    # Of the calculation on the falsified quantities.
    inputs_json = models.TextField()
    fingerprint = models.CharField(max_length=32)
    falsified_lines = models.BigIntegerField()
    evaded_lines = models.BigIntegerField()

    def __str__(self) -> str:
        return f"{self.contract} {self.first_day} {self.evaded_lines}"

    @property
    def period(self) -> Period:
        return Period.through(self.first_day, self.last_day)
