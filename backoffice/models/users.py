from django.conf import settings
from django.db import models
from django.utils.translation import gettext_lazy as _


class UserRequest(models.Model):
    """A change to a manager's login that waits for a second person. Once it is settled, only the trail has it."""

    class Kind(models.TextChoices):
        ADD = "add", _("Add as a manager")
        PROMOTE = "promote", _("Make an active manager")
        PASSWORD = "password", _("Reset the password")
        TWO_FACTOR = "two-factor", _("Reset two-factor login")

    kind = models.CharField(_("Kind"), max_length=12, choices=Kind)
    # A name, because a new manager has no account until the second person agrees.
    name = models.CharField(_("User"), max_length=150)
    asked_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, related_name="+")
    asked_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        verbose_name = _("request about a user")
        verbose_name_plural = _("requests about users")

    def __str__(self) -> str:
        return self.name
