from datetime import date

from django.core.validators import MaxValueValidator, MinValueValidator, RegexValidator
from django.db import models
from django.utils.translation import gettext_lazy as _

from backoffice.master import MasterRecord
from contracts.models import BankAccount
from tariffs.periods import Period, add_months

REQUIRED_ON_DOCUMENTS = (
    "name",
    "address",
    "registration_number",
    "bank_name",
    "branch_name",
    "account_type",
    "account_number",
    "account_holder",
)


class CompanyProfile(BankAccount, MasterRecord):
    """The operator itself. There is one row at most."""

    name = models.CharField(_("Company name"), max_length=100)
    kana = models.CharField(_("Name in kana"), max_length=100, blank=True)
    address = models.CharField(_("Address"), max_length=200)
    contact = models.CharField(_("Department and telephone"), max_length=100, blank=True)
    registration_number = models.CharField(_("Registration number"), max_length=14)
    confirmation_days = models.PositiveSmallIntegerField(
        _("Days to query a purchase statement"),
        default=14,
        help_text=_("After these, the statement counts as confirmed by the seller."),
    )
    swing_percent = models.PositiveSmallIntegerField(
        _("Large swing (%)"),
        default=30,
        help_text=_("A draft is flagged when it moves this much from the month before."),
    )
    year_starts_in = models.PositiveSmallIntegerField(
        _("First month of the fiscal year"), default=4, validators=[MinValueValidator(1), MaxValueValidator(12)]
    )

    requester_code = models.CharField(
        _("Transfer requester code"),
        max_length=10,
        blank=True,
        validators=[RegexValidator(r"^[0-9]{1,10}\Z")],
        help_text=_("The bank gives it. Payment files need it."),
    )
    payment_file_line_ends = models.BooleanField(_("End each record of a payment file with CRLF"), default=True)

    class Meta:
        verbose_name = _("company profile")
        verbose_name_plural = _("company profile")

    def __str__(self) -> str:
        return self.name

    @classmethod
    def current(cls) -> "CompanyProfile":
        """The profile, or an unsaved blank one."""
        return cls.objects.order_by("pk").first() or cls()

    def fiscal_year(self, day: date) -> Period:
        start = add_months(day, -((day.month - self.year_starts_in) % 12))
        return Period(start, add_months(start, 12))

    @property
    def is_complete(self) -> bool:
        return all(getattr(self, name) for name in REQUIRED_ON_DOCUMENTS)
