from functools import cached_property
from typing import Any

import msgspec
from django.conf import settings
from django.db import models
from django.urls import reverse
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from backoffice.audit import Sealed
from backoffice.watched import Watched
from billing.models.charges import Calculated, Charge
from contracts.models import Contract, Party
from tariffs.models import Direction, Schedule
from tariffs.periods import Period
from tariffs.rating.tax import Amounts


class DocumentKind(models.TextChoices):
    INVOICE = "invoice", _("Invoice")
    CORRECTION = "correction", _("Correction")
    INTEREST = "interest", _("Interest note")
    PENALTY = "penalty", _("Penalty")
    TRANSFER = "transfer", _("Balance transfer")


OF_A_CHARGE = (DocumentKind.INVOICE, DocumentKind.CORRECTION)
# `Paper.is_rated`, for a query.
RATED = models.Q(kind__in=OF_A_CHARGE, is_cancellation=False, concerns=None) & ~models.Q(inputs_json="")


class Paper(Calculated):
    """A document, before or after it is issued.

    A correction's `total` and `tax` are the difference from what was issued so far; its lines are the new ones in
    full, and come to `total_after`.
    """

    class Purpose(models.TextChoices):
        REISSUE = "reissue"

    kind = models.CharField(_("Document"), max_length=10, choices=DocumentKind)
    party = models.ForeignKey(Party, models.PROTECT, verbose_name=_("Party"))
    total = models.BigIntegerField(_("Total"))
    tax = models.BigIntegerField(_("Tax"))
    total_after = models.BigIntegerField(null=True)
    tax_after = models.BigIntegerField(null=True)
    # Corrections only: the document that began the chain, and the last one issued in it.
    original = models.ForeignKey("Document", models.PROTECT, null=True, related_name="%(class)s_corrections")
    previous = models.OneToOneField("Document", models.PROTECT, null=True, related_name="+")
    is_cancellation = models.BooleanField(default=False)
    purpose = models.CharField(max_length=10, choices=Purpose, blank=True)
    # Corrections only: the original's new dates, where they move.
    moved_obligation_on = models.DateField(null=True)
    moved_due_on = models.DateField(null=True)
    # Balance transfers only: the other party's obligation that it takes over.
    takes_over = models.ForeignKey("Document", models.PROTECT, null=True, related_name="%(class)s_transfers")
    # Interest notes only: the obligation that was paid late.
    concerns = models.ForeignKey("Document", models.PROTECT, null=True, related_name="%(class)s_interest_notes")
    reason = models.TextField(_("Reason"), blank=True)
    details_json = models.TextField(blank=True)
    prepared_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, related_name="+", verbose_name=_("Prepared by"), db_index=False
    )

    class Meta:
        abstract = True

    @property
    def title(self) -> str:
        if self.is_cancellation:
            return gettext("Cancellation")
        if self.is_reissue:
            return gettext("Reissue")
        if self.kind == DocumentKind.INVOICE and self.direction == Direction.OUT:
            return gettext("Purchase statement")
        if self.kind == DocumentKind.CORRECTION and self.direction == Direction.OUT and not self.concerns_id:
            return gettext("Purchase correction")
        return str(DocumentKind(self.kind).label)

    @property
    def is_reissue(self) -> bool:
        return self.purpose == self.Purpose.REISSUE

    @property
    def is_rated(self) -> bool:
        bills_a_charge = self.kind in OF_A_CHARGE and not self.concerns_id and not self.is_cancellation
        # A script can issue an invoice for an amount of its own, which pins nothing.
        return bills_a_charge and bool(self.inputs_json)

    @property
    def standing_amounts(self) -> Amounts:
        if self.total_after is None or self.tax_after is None:
            return Amounts(self.total, self.tax)
        return Amounts(self.total_after, self.tax_after)

    @cached_property
    def details(self) -> dict[str, Any]:
        """What only one kind of document has, such as a penalty's evaded amount."""
        return msgspec.json.decode(self.details_json or "{}")

    @property
    def total_before(self) -> int | None:
        return None if self.total_after is None else self.total_after - self.total

    @property
    def tax_before(self) -> int | None:
        return None if self.tax_after is None else self.tax_after - self.tax


class Draft(Paper, Watched):
    """It never changes its figures: recalculating replaces the row, so a manager approves only what they saw."""

    class Origin(models.TextChoices):
        MONTH_END = "month-end"
        CANCELLATION = "cancellation"
        INTEREST = "interest"
        PENALTY = "penalty"
        REISSUE = "reissue"
        TRANSFER = "transfer"

    class Status(models.TextChoices):
        WAITING = "waiting", _("Awaiting approval")
        RETURNED = "returned", _("Returned")

    origin = models.CharField(max_length=15, choices=Origin)
    charge = models.OneToOneField(Charge, models.CASCADE, null=True, related_name="draft")
    # Drafts that move days between periods share this key, and are issued together or not at all.
    group = models.BigIntegerField(null=True)
    status = models.CharField(_("Status"), max_length=10, choices=Status, default=Status.WAITING)
    remark = models.TextField(_("Remark"), blank=True)
    remarked_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+", db_index=False
    )
    prepared_at = models.DateTimeField(_("Prepared"), auto_now_add=True)

    class Meta:
        default_related_name = "drafts"
        indexes = [models.Index(fields=["contract", "schedule"]), models.Index(fields=["month"])]
        verbose_name = _("draft")
        verbose_name_plural = _("drafts")

    def __str__(self) -> str:
        return f"{self.contract} {self.schedule} {self.first_day}"

    def get_absolute_url(self) -> str:
        return reverse("draft", args=[self.pk])


class Document(Paper, Sealed):
    """An issued document. It keeps its own copy of every name that it prints."""

    number = models.BigIntegerField(_("No."), unique=True)
    issued_on = models.DateField(_("Issue date"), db_index=True)
    approved_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, related_name="+", verbose_name=_("Approved by"), db_index=False
    )
    names_json = models.TextField()
    # See `replay.RULES`. Empty in the rows of format 1.
    settlement_rules = models.PositiveSmallIntegerField(null=True)
    # Where only a share of a purchase's tax is deductible, that share in yen.
    input_tax = models.BigIntegerField(null=True)

    sealed_as = "billing.document"
    sealed_fields = (
        *("id", "contract_id", "schedule_id", "month", "first_day", "last_day", "direction", "tax_mode", "tax_rate"),
        *("obligation_on", "due_on", "days_to_pay", "interest_rate", "lines_json", "inputs_json", "fingerprint"),
        *("kind", "party_id", "total", "tax", "total_after", "tax_after", "original_id", "previous_id"),
        *("is_cancellation", "concerns_id", "reason", "details_json", "prepared_by_id", "number", "issued_on"),
        *("approved_by_id", "names_json", "settlement_rules"),
        *("agreed_on", "purpose", "moved_obligation_on", "moved_due_on", "takes_over_id", "input_tax"),
    )

    class Meta:
        default_related_name = "documents"
        constraints = [
            models.CheckConstraint(condition=~models.Q(approved_by=models.F("prepared_by")), name="second_person"),
            models.CheckConstraint(
                condition=models.Q(kind="correction") | models.Q(total__gt=0), name="only_corrections_go_down"
            ),
        ]
        indexes = [
            models.Index(fields=["contract", "schedule", "first_day"]),
            models.Index(fields=["party", "direction", "total", "number"]),
            models.Index(fields=["month", "direction", "schedule", "kind", "total", "tax"]),
        ]
        verbose_name = _("document")
        verbose_name_plural = _("documents")

    def __str__(self) -> str:
        return f"No. {self.printed_number}"

    def get_absolute_url(self) -> str:
        return reverse("document", args=[self.number])

    @property
    def printed_number(self) -> str:
        return f"{self.number:08}"

    @cached_property
    def names(self) -> dict[str, Any]:
        """See billing.invoicing.printed_names."""
        return msgspec.json.decode(self.names_json)


class BilledPeriod(models.Model):
    """Where an invoice stands after its corrections. Its constraint is what stops a period being billed twice."""

    invoice = models.OneToOneField(Document, models.PROTECT, primary_key=True, related_name="standing")
    latest = models.ForeignKey(Document, models.PROTECT, related_name="+", db_index=False)
    party = models.ForeignKey(Party, models.PROTECT, related_name="+", db_index=False)
    contract = models.ForeignKey(Contract, models.PROTECT, related_name="+", db_index=False)
    schedule = models.ForeignKey(Schedule, models.PROTECT, related_name="+", db_index=False)
    direction = models.CharField(max_length=3, choices=Direction)
    month = models.DateField(db_index=True)
    first_day = models.DateField()
    last_day = models.DateField()
    total = models.BigIntegerField()
    tax = models.BigIntegerField()
    # Set by a cancellation: the inputs that it was made on. They are not drafted again until they change.
    cancelled_fingerprint = models.CharField(max_length=32, blank=True)
    agreed_on = models.DateField(null=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["contract", "schedule", "first_day"], name="period_billed_once")]

    def __str__(self) -> str:
        return f"{self.contract} {self.schedule} {self.first_day}"

    @property
    def period(self) -> Period:
        return Period.through(self.first_day, self.last_day)

    @property
    def amounts(self) -> Amounts:
        return Amounts(self.total, self.tax)
