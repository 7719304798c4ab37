"""Schedules and their dated versions, fuel prices, tax rates and holidays."""

from decimal import Decimal
from typing import TYPE_CHECKING

from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.utils.translation import get_language, gettext
from django.utils.translation import gettext_lazy as _

from backoffice.fields import ExactDecimalField, MonthField
from backoffice.master import MasterRecord
from tariffs.rating import KIND_KEYS, kind_of, tax

if TYPE_CHECKING:
    from tariffs.rating.kind import Kind

PERCENT = [MinValueValidator(Decimal(0)), MaxValueValidator(Decimal(100))]
NOT_NEGATIVE = [MinValueValidator(Decimal(0))]


class Direction(models.TextChoices):
    IN = "in", _("The party pays")
    OUT = "out", _("The operator pays")


class TaxMode(models.TextChoices):
    INCLUDED = tax.INCLUDED, _("Tax included")
    ADDED = tax.ADDED, _("Tax added")
    UNTAXED = tax.UNTAXED, _("Untaxed")


def kind_choices() -> list[tuple[str, str]]:
    return [(key, gettext(kind_of(key).label)) for key in KIND_KEYS]


class Schedule(MasterRecord):
    code = models.SlugField(_("Code"), max_length=40, unique=True)
    name = models.CharField(_("Name"), max_length=60, help_text=_("In Japanese, as documents print it."))
    name_en = models.CharField(_("English name"), max_length=80, blank=True)
    kind = models.CharField(_("Kind of tariff"), max_length=40, choices=kind_choices)
    direction = models.CharField(_("Who pays"), max_length=3, choices=Direction, default=Direction.IN)
    text_title = models.CharField(
        _("Tariff text"), max_length=80, blank=True, help_text=_("The text that clause numbers refer to.")
    )

    class Meta:
        ordering = ["pk"]
        verbose_name = _("schedule")
        verbose_name_plural = _("schedules")

    def __str__(self) -> str:
        return self.name_en if self.name_en and get_language() == "en" else self.name

    @property
    def rules(self) -> "Kind":
        return kind_of(self.kind)


class ScheduleVersion(MasterRecord):
    """In force from its start until the next version's."""

    schedule = models.ForeignKey(Schedule, models.PROTECT, related_name="versions", verbose_name=_("Schedule"))
    starts_on = models.DateField(_("In force from"))
    tax_mode = models.CharField(_("Consumption tax"), max_length=10, choices=TaxMode)
    days_to_pay = models.PositiveSmallIntegerField(_("Days to pay"), default=30, validators=[MaxValueValidator(366)])
    interest_rate = ExactDecimalField(
        _("Late interest (% a year)"), max_digits=6, decimal_places=3, default=10, validators=PERCENT
    )
    # The kind's figures by name, as text, so that none passes through a float.
    figures = models.JSONField(_("Figures"), default=dict, blank=True)
    note = models.CharField(_("Note"), max_length=200, blank=True)

    class Meta:
        ordering = ["schedule", "starts_on"]
        constraints = [models.UniqueConstraint(fields=["schedule", "starts_on"], name="one_version_per_start")]
        verbose_name = _("schedule version")
        verbose_name_plural = _("schedule versions")

    def __str__(self) -> str:
        return f"{self.schedule} {self.starts_on}"


class FuelPrice(MasterRecord):
    window_start = MonthField(_("First month of the window"), unique=True)
    crude = ExactDecimalField(_("Crude oil (yen/kl)"), max_digits=10, decimal_places=3, validators=NOT_NEGATIVE)
    lng = ExactDecimalField(_("LNG (yen/t)"), max_digits=10, decimal_places=3, validators=NOT_NEGATIVE)
    coal = ExactDecimalField(_("Coal (yen/t)"), max_digits=10, decimal_places=3, validators=NOT_NEGATIVE)

    class Meta:
        ordering = ["-window_start"]
        verbose_name = _("fuel price")
        verbose_name_plural = _("fuel prices")

    def __str__(self) -> str:
        return f"{self.window_start:%Y-%m}"


class TaxRate(MasterRecord):
    starts_on = models.DateField(_("In force from"), unique=True)
    percent = ExactDecimalField(_("Tax rate (%)"), max_digits=5, decimal_places=2, validators=PERCENT)

    class Meta:
        ordering = ["starts_on"]
        verbose_name = _("tax rate")
        verbose_name_plural = _("tax rates")

    def __str__(self) -> str:
        return f"{self.percent}% {self.starts_on}"


class ExtraHoliday(MasterRecord):
    """A day off beyond weekends and national holidays."""

    class Calendar(models.TextChoices):
        BANK = "bank", _("Bank holiday: due dates move past it")
        NIGHT = "night", _("Night rates all day")
        BOTH = "both", _("Both calendars, like a national holiday")

    day = models.DateField(_("Day"))
    calendar = models.CharField(_("Calendar"), max_length=5, choices=Calendar)
    every_year = models.BooleanField(_("Every year from then"), default=False)
    ends_on = models.DateField(_("No longer from"), null=True, blank=True)
    name = models.CharField(_("Name"), max_length=60, blank=True)

    class Meta:
        ordering = ["day", "calendar"]
        constraints = [models.UniqueConstraint(fields=["day", "calendar"], name="one_holiday_per_day")]
        verbose_name = _("extra holiday")
        verbose_name_plural = _("extra holidays")

    def __str__(self) -> str:
        return f"{self.day} {self.name}".strip()
