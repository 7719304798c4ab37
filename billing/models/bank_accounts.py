from django.conf import settings
from django.db import models
from django.utils.translation import gettext_lazy as _

from backoffice.audit import Sealed


class BankAccountStep(Sealed):
    """A bank account was changed by a person, or such a change ended. An account with no step counts as confirmed."""

    OPERATOR = 0

    # A party's id, or OPERATOR. It is no foreign key, so that a party that was entered by mistake can be deleted.
    owner = models.BigIntegerField(db_index=True)
    # Both are the whole account as it stands after this step. It waits for as long as they differ.
    entered = models.JSONField()
    confirmed = models.JSONField()
    is_waiting = models.BooleanField()
    # For the operator: the company profile's latest history row at the time.
    profile_version = models.BigIntegerField(null=True)
    by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, related_name="+")
    at = models.DateTimeField(auto_now_add=True)

    sealed_as = "billing.bankaccountstep"
    sealed_fields = ("id", "owner", "entered", "confirmed", "is_waiting", "profile_version", "by_id", "at")

    class Meta:
        verbose_name = _("change of bank account")
        verbose_name_plural = _("changes of bank account")

    def __str__(self) -> str:
        return f"#{self.pk} {self.entered['account_holder']}".strip()
