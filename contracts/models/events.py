"""Dated things that happen to a contract."""

from datetime import datetime, timedelta

from django.db import models
from django.utils.translation import gettext_lazy as _

from backoffice.fields import ExactDecimalField, MonthField
from contracts.models.contracts import ContractRecord
from tariffs.models import NOT_NEGATIVE
from tariffs.periods import JST, Period

# 補給 3(4)イ
TIME_TO_REVISE = timedelta(hours=1)


class Suspension(ContractRecord):
    stopped_on = models.DateField(_("Stop day"), help_text=_("This day is not billed."))
    resumed_on = models.DateField(_("Resumption day"), null=True, blank=True)

    class Meta:
        default_related_name = "suspensions"
        ordering = ["stopped_on"]
        constraints = [models.UniqueConstraint(fields=["contract", "stopped_on"], name="one_stop_per_day")]
        verbose_name = _("suspension")
        verbose_name_plural = _("suspensions")

    def __str__(self) -> str:
        return f"{self.contract} {self.stopped_on}"

    @property
    def period(self) -> Period:
        return Period.until(self.stopped_on, self.resumed_on)


class ReadingDay(ContractRecord):
    read_on = models.DateField(_("Reading day"))
    base_month = MonthField(
        _("Base month"), null=True, blank=True, help_text=_("Only if it is not the reading day's own month.")
    )

    class Meta:
        default_related_name = "reading_days"
        ordering = ["read_on"]
        constraints = [models.UniqueConstraint(fields=["contract", "read_on"], name="one_reading_per_day")]
        verbose_name = _("reading day")
        verbose_name_plural = _("reading days")

    def __str__(self) -> str:
        return f"{self.contract} {self.read_on}"


class Exemption(ContractRecord):
    class Reason(models.TextChoices):
        UNAVOIDABLE = "unavoidable", _("Unavoidable change")
        SYSTEM_OPERATION = "system-operation", _("Needed for system operation")
        GENERATOR_FAILURE = "generator-failure", _("Generator failure")
        NO_CAPACITY_FREED = "no-capacity-freed", _("No capacity was freed")

    class Levy(models.TextChoices):
        PLAN = "plan", _("Plan change levy")
        NOTICE = "notice", _("Notice change levy")

    reason = models.CharField(_("Reason"), max_length=20, choices=Reason)
    starts_at = models.DateTimeField(_("Start time"))
    ends_at = models.DateTimeField(_("End time"))
    levy = models.CharField(_("Levy"), max_length=6, choices=Levy, blank=True, help_text=_("Empty for both."))

    class Meta:
        default_related_name = "exemptions"
        ordering = ["starts_at", "reason"]
        constraints = [
            models.UniqueConstraint(fields=["contract", "reason", "starts_at"], name="one_exemption_per_start")
        ]
        verbose_name = _("exemption")
        verbose_name_plural = _("exemptions")

    def __str__(self) -> str:
        return f"{self.contract} {self.starts_at.astimezone(JST):%Y-%m-%d %H:%M}"


class DispatchOrder(ContractRecord):
    starts_at = models.DateTimeField(_("Start time"))
    ends_at = models.DateTimeField(_("End time"))

    class Meta:
        default_related_name = "dispatch_orders"
        ordering = ["starts_at"]
        constraints = [models.UniqueConstraint(fields=["contract", "starts_at"], name="one_order_per_start")]
        verbose_name = _("dispatch order")
        verbose_name_plural = _("dispatch orders")

    def __str__(self) -> str:
        return f"{self.contract} {self.starts_at.astimezone(JST):%Y-%m-%d %H:%M}"


class AgreedDate(ContractRecord):
    """The day on which a month's energy was settled by agreement. The obligation arises then."""

    month = MonthField(_("Month"))
    agreed_on = models.DateField(_("Day of agreement"))

    class Meta:
        default_related_name = "agreed_dates"
        ordering = ["month"]
        constraints = [models.UniqueConstraint(fields=["contract", "month"], name="one_agreement_per_month")]
        verbose_name = _("agreed date")
        verbose_name_plural = _("agreed dates")

    def __str__(self) -> str:
        return f"{self.contract} {self.month:%Y-%m}"


class AgreedFigure(ContractRecord):
    """特別の事情: a figure that replaces the calculated one."""

    class Replaces(models.TextChoices):
        BOUGHT_ENERGY = "bought-energy", _("Bought energy of one period (kWh)")
        CAPACITY = "capacity", _("Ancillary capacity (kW)")

    replaces = models.CharField(_("Replaces"), max_length=15, choices=Replaces)
    starts_on = models.DateField(_("Start day"), help_text=_("For bought energy, the first day of the period."))
    ends_on = models.DateField(
        _("End day"), null=True, blank=True, help_text=_("For capacity only. It no longer applies on this day.")
    )
    value = ExactDecimalField(_("Agreed figure"), max_digits=15, decimal_places=3, validators=NOT_NEGATIVE)
    reason = models.CharField(_("Reason"), max_length=200)

    class Meta:
        default_related_name = "agreed_figures"
        ordering = ["starts_on", "replaces"]
        constraints = [models.UniqueConstraint(fields=["contract", "replaces", "starts_on"], name="one_figure_per_day")]
        verbose_name = _("agreed figure")
        verbose_name_plural = _("agreed figures")

    def __str__(self) -> str:
        return f"{self.contract} {self.starts_on}"

    @property
    def period(self) -> Period:
        return Period.until(self.starts_on, self.ends_on)


class GeneratorFailure(ContractRecord):
    """補給 3(4): a record only. It changes no amount."""

    failed_at = models.DateTimeField(_("Time of failure"))
    revised_at = models.DateTimeField(_("Notification revised at"), null=True, blank=True)
    note = models.CharField(_("Note"), max_length=200, blank=True)

    class Meta:
        default_related_name = "failures"
        ordering = ["failed_at"]
        constraints = [models.UniqueConstraint(fields=["contract", "failed_at"], name="one_failure_per_moment")]
        verbose_name = _("generator failure")
        verbose_name_plural = _("generator failures")

    def __str__(self) -> str:
        return f"{self.contract} {self.failed_at.astimezone(JST):%Y-%m-%d %H:%M}"

    @property
    def revise_by(self) -> datetime:
        """The hour runs from the start of the failure's half-hour, not from the failure."""
        moment = self.failed_at.astimezone(JST)
        return moment.replace(minute=moment.minute // 30 * 30, second=0, microsecond=0) + TIME_TO_REVISE

    def is_late(self, now: datetime) -> bool:
        return (self.revised_at or now) > self.revise_by
