from functools import cached_property

import msgspec
from django.conf import settings
from django.db import models
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from backoffice.fields import ExactDecimalField
from contracts.models import Contract
from tariffs.models import Direction, Schedule, TaxMode
from tariffs.periods import Period
from tariffs.rating.results import Line
from tariffs.rating.tax import Amounts


class Calculated(models.Model):
    """What a charge, a draft and an issued document have in common. Amounts are whole yen."""

    contract = models.ForeignKey(Contract, models.PROTECT, verbose_name=_("Contract"), db_index=False)
    schedule = models.ForeignKey(Schedule, models.PROTECT, verbose_name=_("Schedule"), db_index=False)
    month = models.DateField(_("Month"))
    first_day = models.DateField(_("First day"))
    last_day = models.DateField(_("Last day"))
    direction = models.CharField(_("Who pays"), max_length=3, choices=Direction)
    tax_mode = models.CharField(max_length=10, choices=TaxMode, default=TaxMode.UNTAXED)
    tax_rate = ExactDecimalField(_("Tax rate (%)"), max_digits=5, decimal_places=2, default=0)
    obligation_on = models.DateField(_("Obligation date"), null=True)
    due_on = models.DateField(_("Due date"), null=True)
    days_to_pay = models.PositiveSmallIntegerField(default=30)
    interest_rate = ExactDecimalField(_("Late interest (% a year)"), max_digits=6, decimal_places=3, default=0)
    lines_json = models.TextField(default="[]")
    # The pinned inputs, where it `is_rated`: see billing.charging.pins.
    inputs_json = models.TextField(blank=True)
    fingerprint = models.CharField(max_length=32, blank=True)
    # Where the month's energy was settled by agreement.
    agreed_on = models.DateField(null=True)

    class Meta:
        abstract = True

    @property
    def period(self) -> Period:
        return Period.through(self.first_day, self.last_day)

    @property
    def is_rated(self) -> bool:
        """Whether its lines come from a tariff's rules, so that it can be calculated again."""
        raise NotImplementedError

    @property
    def standing_amounts(self) -> Amounts:
        """What its lines come to: for a correction, the whole invoice once it is corrected."""
        raise NotImplementedError

    @cached_property
    def lines(self) -> list[Line]:
        return msgspec.json.decode(self.lines_json, type=list[Line])


def encode_lines(lines: list[Line]) -> str:
    return msgspec.json.encode(lines).decode()


class Charge(Calculated):
    """The latest calculation of one contract, schedule and period."""

    class Status(models.TextChoices):
        BLOCKED = "blocked", _("Blocked")
        NIL = "nil", _("Nothing to bill")
        DRAFTED = "drafted", _("Drafted")
        ISSUED = "issued", _("Issued")
        CANCELLED = "cancelled", _("Cancelled")

    class Freshness(models.TextChoices):
        CURRENT = "current"
        # Something that it may depend on has changed, and the comparison is still to be made.
        UNCHECKED = "unchecked"
        STALE = "stale"

    status = models.CharField(_("Status"), max_length=10, choices=Status)
    freshness = models.CharField(max_length=10, choices=Freshness, default=Freshness.CURRENT)
    total = models.BigIntegerField(_("Total"), null=True)
    tax = models.BigIntegerField(_("Tax"), null=True)
    # What the total would be without the clerk's agreed figure.
    total_before_agreement = models.BigIntegerField(null=True)
    # It stands on an agreed figure alone, as readings are missing.
    is_unmeasured = models.BooleanField(default=False)
    problems_json = models.TextField(blank=True)
    # An earlier calculation of these days came to nothing, so a first invoice for them arises on approval.
    had_come_to_nothing = models.BooleanField(default=False)
    # The invoice that first billed these days.
    invoice = models.ForeignKey("Document", models.PROTECT, null=True, related_name="+")
    calculated_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, related_name="+", db_index=False)
    calculated_at = models.DateTimeField(_("Calculated"))

    class Meta:
        default_related_name = "charges"
        constraints = [
            models.UniqueConstraint(fields=["contract", "schedule", "first_day"], name="one_charge_per_period")
        ]
        indexes = [
            models.Index(fields=["month", "status"]),
            models.Index(
                fields=["month", "freshness"], condition=~models.Q(freshness="current"), name="charges_not_current"
            ),
        ]
        verbose_name = _("charge")
        verbose_name_plural = _("charges")

    def __str__(self) -> str:
        return f"{self.contract} {self.schedule} {self.first_day}"

    def get_absolute_url(self) -> str:
        return reverse("charge", args=[self.pk])

    @property
    def is_rated(self) -> bool:
        return self.status != self.Status.BLOCKED

    @property
    def standing_amounts(self) -> Amounts:
        assert self.total is not None and self.tax is not None
        return Amounts(self.total, self.tax)


def heavy_fields(prefix: str = "") -> list[str]:
    """What a list has no use for, to pass to `defer`."""
    return [f"{prefix}lines_json", f"{prefix}inputs_json"]
