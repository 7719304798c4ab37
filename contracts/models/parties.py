from datetime import date

from django.db import models
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from backoffice.master import MasterRecord
from tariffs.periods import Period


class BankAccount(models.Model):
    class AccountType(models.TextChoices):
        ORDINARY = "ordinary", _("Ordinary account")
        CURRENT = "current", _("Current account")
        SAVINGS = "savings", _("Savings account")
        OTHER = "other", _("Other account")

    bank_code = models.CharField(_("Bank code"), max_length=4, blank=True)
    bank_name = models.CharField(_("Bank name"), max_length=40, blank=True)
    branch_code = models.CharField(_("Branch code"), max_length=3, blank=True)
    branch_name = models.CharField(_("Branch name"), max_length=40, blank=True)
    account_type = models.CharField(_("Account type"), max_length=10, choices=AccountType, blank=True)
    account_number = models.CharField(_("Account number"), max_length=7, blank=True)
    account_holder = models.CharField(_("Account holder (kana)"), max_length=60, blank=True)

    class Meta:
        abstract = True


class Party(BankAccount, MasterRecord):
    code = models.CharField(_("Party code"), max_length=30, unique=True)
    name = models.CharField(_("Party name"), max_length=100)
    kana = models.CharField(_("Name in kana"), max_length=100, blank=True)
    address = models.CharField(_("Address"), max_length=200, blank=True)
    registration_number = models.CharField(_("Registration number"), max_length=14, blank=True)
    registered_on = models.DateField(
        _("Registered from"), null=True, blank=True, help_text=_("Empty if the number has always applied.")
    )
    deregistered_on = models.DateField(_("No longer registered from"), null=True, blank=True)
    payer_code = models.CharField(
        _("Payer code"), max_length=10, blank=True, help_text=_("The code that its transfers carry, if any.")
    )

    class Meta:
        ordering = ["code"]
        verbose_name = _("party")
        verbose_name_plural = _("parties")

    def __str__(self) -> str:
        return f"{self.code} {self.name}"

    def get_absolute_url(self) -> str:
        return reverse("party", args=[self.pk])

    def registration_on(self, day: date) -> str:
        """Its number, if it was a registered issuer of invoices on that day."""
        is_registered = day in Period.until(self.registered_on or date.min, self.deregistered_on)
        return self.registration_number if is_registered else ""
