from django.conf import settings
from django.db import models
from django.urls import reverse
from django.utils.translation import gettext_lazy as _


class Job(models.Model):
    """The truth about a piece of background work. Broker messages only say "look at this row"."""

    class Status(models.TextChoices):
        QUEUED = "queued", _("Waiting to start")
        STARTED = "started", _("Running")
        DONE = "done", _("Finished")
        FAILED = "failed", _("Failed")

    kind = models.CharField(_("Kind"), max_length=40)
    subject = models.CharField(_("Subject"), max_length=200, blank=True)
    arguments = models.JSONField(default=dict)
    language = models.CharField(max_length=10)
    status = models.CharField(_("Status"), max_length=10, choices=Status, default=Status.QUEUED, db_index=True)
    requested_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, related_name="+", verbose_name=_("Started by")
    )
    requested_at = models.DateTimeField(_("Started"), auto_now_add=True)
    finished_at = models.DateTimeField(_("Finished"), null=True, blank=True)
    # It lasts only as long as the command that started it, and is never resumed.
    is_from_command = models.BooleanField(default=False, db_default=False)
    is_planned = models.BooleanField(default=False)
    done = models.BigIntegerField(default=0)
    size = models.BigIntegerField(default=0)
    result = models.JSONField(default=dict)
    errors = models.JSONField(default=list)

    class Meta:
        verbose_name = _("run")
        verbose_name_plural = _("runs")

    def __str__(self) -> str:
        return f"{self.kind} {self.subject}".strip()

    def get_absolute_url(self) -> str:
        return reverse("job", args=[self.pk])

    @property
    def is_over(self) -> bool:
        return self.status in (self.Status.DONE, self.Status.FAILED)

    @property
    def percent(self) -> int:
        return 100 if self.status == self.Status.DONE else self.done * 100 // max(self.size, self.done, 1)


class JobStep(models.Model):
    """A batch of a job. Any worker may take it, and a resumed job skips those that are done."""

    job = models.ForeignKey(Job, models.CASCADE, related_name="steps")
    position = models.IntegerField()
    arguments = models.JSONField(default=dict)
    size = models.BigIntegerField(default=1)
    is_done = models.BooleanField(default=False)
    result = models.JSONField(default=dict)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["job", "position"], name="one_step_per_position")]

    def __str__(self) -> str:
        return f"{self.job} #{self.position}"
