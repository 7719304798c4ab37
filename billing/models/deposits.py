"""保証金 (アンシラリー 31)."""

from django.db import models
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from backoffice.audit import Sealed
from backoffice.watched import Watched
from billing.models.settlement import Payment
from contracts.models import Contract, Party


class Deposit(Watched):
    class Ground(models.TextChoices):
        ARREARS = "arrears", _("After arrears")
        NEW_CONNECTION = "new-connection", _("New connection")
        ADDED_CAPACITY = "added-capacity", _("Added capacity")

    contract = models.ForeignKey(Contract, models.PROTECT, related_name="deposits", verbose_name=_("Contract"))
    party = models.ForeignKey(Party, models.PROTECT, related_name="+", verbose_name=_("Party"))
    ground = models.CharField(_("Reason"), max_length=15, choices=Ground)
    received_on = models.DateField(_("Received on"))
    expires_on = models.DateField(_("Held until"))

    class Meta:
        verbose_name = _("deposit")
        verbose_name_plural = _("deposits")

    def __str__(self) -> str:
        return f"{self.contract} {self.received_on}"

    def get_absolute_url(self) -> str:
        return reverse("deposit", args=[self.pk])


class DepositMovement(Sealed):
    class Kind(models.TextChoices):
        RECEIPT = "receipt", _("Receipt")
        TOP_UP = "top-up", _("Top-up")
        OFFSET = "offset", _("Offset")
        OFFSET_REVERSED = "offset-reversed", _("Offset reversed")
        REFUND = "refund", _("Returned to the party")
        CANCELLED = "cancelled", _("Cancelled by the bank")

    deposit = models.ForeignKey(Deposit, models.PROTECT, related_name="movements")
    kind = models.CharField(_("Kind"), max_length=15, choices=Kind)
    on = models.DateField(_("Date"))
    # Negative where the deposit goes down.
    amount = models.BigIntegerField(_("Amount"))
    payment = models.ForeignKey(Payment, models.PROTECT, null=True, related_name="deposit_movements")
    # From the form, so that a double click records it once.
    token = models.CharField(max_length=32, blank=True)

    sealed_as = "billing.depositmovement"
    sealed_fields = (*("id", "deposit_id", "kind", "on", "amount", "payment_id", "token"),)

    class Meta:
        verbose_name = _("deposit movement")
        verbose_name_plural = _("deposit movements")

    def __str__(self) -> str:
        return f"{self.deposit} {self.kind} {self.on}"
