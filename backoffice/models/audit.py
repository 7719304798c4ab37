from django.db import models
from django.utils.translation import gettext_lazy as _

from backoffice.actor import Channel
from backoffice.append_only import AppendOnly


class AuditEntry(AppendOnly):
    """One link of the audit chain. Its hash covers its own fields and the hash before it."""

    sequence = models.BigIntegerField(_("No."), primary_key=True)
    at = models.DateTimeField(_("Time"), db_index=True)
    username = models.CharField(_("User"), max_length=150)
    channel = models.CharField(_("Channel"), max_length=10, choices=Channel)
    action = models.CharField(_("Action"), max_length=40)
    subject_type = models.CharField(max_length=60, blank=True)
    subject_id = models.CharField(max_length=40, blank=True)
    subject = models.TextField(_("Subject"), blank=True)
    # JSON kept as text, so that the hash is of the very bytes that are stored.
    before = models.TextField(_("Before"), blank=True)
    after = models.TextField(_("After"), blank=True)
    seal = models.CharField(max_length=64, blank=True)
    hash = models.CharField(_("Hash"), max_length=64)

    class Meta:
        verbose_name = _("audit entry")
        verbose_name_plural = _("audit trail")
        indexes = [models.Index(fields=["subject_type", "subject_id"])]

    def __str__(self) -> str:
        return f"{self.sequence} {self.action} {self.subject}"
