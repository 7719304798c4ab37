from django.db import models
from django.utils.translation import gettext_lazy as _

from backoffice.fields import ExactDecimalField
from contracts.models.contracts import ContractRecord
from tariffs.models import NOT_NEGATIVE
from tariffs.periods import Period


class Generator(ContractRecord):
    name = models.CharField(_("Generator name"), max_length=60)
    rated_kw = ExactDecimalField(_("Rated kW"), max_digits=12, decimal_places=3, validators=NOT_NEGATIVE)
    connected_on = models.DateField(_("Connection day"))
    disconnected_on = models.DateField(
        _("Disconnection day"), null=True, blank=True, help_text=_("This day is not billed.")
    )

    class Meta:
        default_related_name = "generators"
        ordering = ["connected_on", "name"]
        constraints = [
            models.UniqueConstraint(fields=["contract", "name", "connected_on"], name="one_connection_per_day")
        ]
        verbose_name = _("generator")
        verbose_name_plural = _("generators")

    def __str__(self) -> str:
        return f"{self.contract} {self.name} {self.connected_on}"

    @property
    def period(self) -> Period:
        return Period.until(self.connected_on, self.disconnected_on)


class Deduction(ContractRecord):
    class Ground(models.TextChoices):
        # アンシラリー 25(3) イ to ホ
        STANDBY = "standby", _("Standby supply")
        CONNECTION = "connection", _("Connection supply")
        TRANSFER = "transfer", _("Transfer supply")
        SELF_WHEELING = "self-wheeling", _("Self-wheeling")
        WHOLESALE = "wholesale", _("Wholesale supply")

    ground = models.CharField(_("Ground"), max_length=15, choices=Ground)
    kw = ExactDecimalField(_("Deducted kW"), max_digits=12, decimal_places=3, validators=NOT_NEGATIVE)
    starts_on = models.DateField(_("Start day"))
    ends_on = models.DateField(_("End day"), null=True, blank=True, help_text=_("It no longer applies on this day."))

    class Meta:
        default_related_name = "deductions"
        ordering = ["starts_on", "ground"]
        constraints = [
            models.UniqueConstraint(fields=["contract", "ground", "starts_on"], name="one_deduction_per_day")
        ]
        verbose_name = _("deduction")
        verbose_name_plural = _("deductions")

    def __str__(self) -> str:
        return f"{self.contract} {self.get_ground_display()} {self.starts_on}"

    @property
    def period(self) -> Period:
        return Period.until(self.starts_on, self.ends_on)
