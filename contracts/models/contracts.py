from datetime import date
from decimal import Decimal

from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from backoffice.fields import ExactDecimalField
from backoffice.master import MasterRecord
from contracts.models.parties import Party
from tariffs.models import NOT_NEGATIVE, Schedule
from tariffs.periods import Period


class ContractType(models.TextChoices):
    TRANSFER = "transfer", _("Transfer supply")
    CONNECTION = "connection", _("Connection supply")
    RECEIVING = "receiving", _("Receiving")
    RETAIL = "retail", _("Retail")


class Voltage(models.TextChoices):
    HIGH = "high", _("High voltage")
    EXTRA_HIGH = "extra-high", _("Extra-high voltage")


class Area(models.TextChoices):
    HOKKAIDO = "hokkaido", _("Hokkaido")
    TOHOKU = "tohoku", _("Tohoku")
    TOKYO = "tokyo", _("Tokyo")
    CHUBU = "chubu", _("Chubu")
    HOKURIKU = "hokuriku", _("Hokuriku")
    KANSAI = "kansai", _("Kansai")
    CHUGOKU = "chugoku", _("Chugoku")
    SHIKOKU = "shikoku", _("Shikoku")
    KYUSHU = "kyushu", _("Kyushu")
    OKINAWA = "okinawa", _("Okinawa")


class Path(MasterRecord):
    """An interconnector in one direction."""

    code = models.CharField(_("Path code"), max_length=30, unique=True)
    name = models.CharField(_("Path name"), max_length=100)

    class Meta:
        ordering = ["code"]
        verbose_name = _("path")
        verbose_name_plural = _("paths")

    def __str__(self) -> str:
        return f"{self.code} {self.name}"


class DatedTerms(models.Model):
    """The terms that a contract starts with and that a dated change can replace."""

    contract_kw = ExactDecimalField(
        _("Contract kW"), max_digits=12, decimal_places=3, null=True, blank=True, validators=NOT_NEGATIVE
    )
    band_kwh = models.PositiveIntegerField(
        _("Own band (kWh)"), null=True, blank=True, help_text=_("Connection contracts only.")
    )
    loss_rate = ExactDecimalField(
        _("Loss rate (%)"),
        max_digits=5,
        decimal_places=3,
        null=True,
        blank=True,
        validators=[MinValueValidator(Decimal(0)), MaxValueValidator(Decimal(99))],
    )
    voltage = models.CharField(_("Voltage"), max_length=10, choices=Voltage, blank=True)
    path = models.ForeignKey(Path, models.PROTECT, null=True, blank=True, related_name="+", verbose_name=_("Path"))
    area = models.CharField(_("Area"), max_length=10, choices=Area, blank=True)

    class Meta:
        abstract = True


class Contract(DatedTerms, MasterRecord):
    code = models.CharField(_("Contract code"), max_length=30, unique=True)
    party = models.ForeignKey(Party, models.PROTECT, related_name="contracts", verbose_name=_("Party"))
    type = models.CharField(_("Contract type"), max_length=10, choices=ContractType)
    schedules: "models.ManyToManyField[Schedule, ContractSchedule]" = models.ManyToManyField(
        Schedule, through="ContractSchedule", related_name="contracts", verbose_name=_("Schedules")
    )
    starts_on = models.DateField(_("Start day"))
    terminated_on = models.DateField(
        _("Termination day"), null=True, blank=True, help_text=_("This day is not billed.")
    )
    ancillary_starts_on = models.DateField(
        _("Ancillary start day"), null=True, blank=True, help_text=_("Only if later than the contract's start.")
    )

    class Meta:
        ordering = ["code"]
        verbose_name = _("contract")
        verbose_name_plural = _("contracts")

    def __str__(self) -> str:
        return self.code

    def get_absolute_url(self) -> str:
        return reverse("contract", args=[self.pk])

    @property
    def term(self) -> Period:
        return Period.until(self.starts_on, self.terminated_on)

    def holder_on(self, day: date) -> Party:
        """`party` is the first holder. For many contracts, prefetch `changes__party`."""
        handed = [change.party for change in self.changes.all() if change.party and change.starts_on <= day]
        return handed[-1] if handed else self.party


def contracts_in_force(month: date) -> models.QuerySet[Contract]:
    """On at least one day of the month."""
    not_ended = models.Q(terminated_on=None) | models.Q(terminated_on__gt=month)
    return Contract.objects.filter(not_ended, starts_on__lt=Period.of_month(month).end)


class ContractRecord(MasterRecord):
    """Something that belongs to one contract."""

    contract = models.ForeignKey(Contract, models.CASCADE, verbose_name=_("Contract"))

    class Meta:
        abstract = True


class ContractSchedule(ContractRecord):
    """A record of its own, so that attaching and detaching a schedule have a history too."""

    schedule = models.ForeignKey(Schedule, models.PROTECT, related_name="+", verbose_name=_("Schedule"))

    class Meta:
        default_related_name = "attachments"
        constraints = [models.UniqueConstraint(fields=["contract", "schedule"], name="schedule_attached_once")]
        verbose_name = _("attached schedule")
        verbose_name_plural = _("attached schedules")

    def __str__(self) -> str:
        return f"{self.contract} {self.schedule.code}"


class ContractChange(DatedTerms, ContractRecord):
    """From its day on, each term that it states replaces the one before. An empty term stays as it was."""

    starts_on = models.DateField(_("Changes from"))
    party = models.ForeignKey(
        Party,
        models.PROTECT,
        null=True,
        blank=True,
        related_name="+",
        verbose_name=_("Handed over to"),
        help_text=_("This party is billed from that day. Earlier invoices stay with the party that had them."),
    )

    class Meta:
        default_related_name = "changes"
        ordering = ["starts_on"]
        constraints = [models.UniqueConstraint(fields=["contract", "starts_on"], name="one_change_per_day")]
        verbose_name = _("contract change")
        verbose_name_plural = _("contract changes")

    def __str__(self) -> str:
        return f"{self.contract} {self.starts_on}"


class Point(ContractRecord):
    class Kind(models.TextChoices):
        METER = "meter", _("Meter point")
        INTERCONNECTION = "interconnection", _("Interconnection point")
        DEMAND = "demand", _("Demand point")

    code = models.CharField(_("Point code"), max_length=30)
    kind = models.CharField(_("Kind of point"), max_length=15, choices=Kind, default=Kind.METER)

    class Meta:
        default_related_name = "points"
        ordering = ["code"]
        constraints = [models.UniqueConstraint(fields=["contract", "code"], name="one_point_per_code")]
        verbose_name = _("point")
        verbose_name_plural = _("points")

    def __str__(self) -> str:
        return f"{self.contract} {self.code}"
