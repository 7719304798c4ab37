"""Money received and paid, what managers allow, and the cached result of settling it."""

from datetime import date
from typing import Any

from django.conf import settings
from django.db import models
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from backoffice.audit import Sealed
from backoffice.watched import Watched
from billing.models.documents import Document
from contracts.models import Contract, Party
from tariffs.models import Direction, Schedule


class Payment(Sealed):
    class Source(models.TextChoices):
        SCREEN = "screen", _("Entered on screen")
        FILE = "file", _("Payments file")
        BANK = "bank", _("Bank statement")
        PAYMENT_FILE = "payment-file", _("Payment file")
        DEPOSIT = "deposit", _("Offset from a deposit")
        SET_OFF = "set-off", _("Set-off")
        TRANSFER = "transfer", _("Balance transfer")

    class Way(models.TextChoices):
        IN = "in", _("Received")
        OUT = "out", _("Paid out")

    party = models.ForeignKey(Party, models.PROTECT, related_name="+", verbose_name=_("Party"), db_index=False)
    reference = models.CharField(_("Reference"), max_length=60)
    direction = models.CharField(_("Direction"), max_length=3, choices=Way, default=Way.IN)
    paid_on = models.DateField(_("Payment date"), db_index=True)
    amount = models.BigIntegerField(_("Amount"))
    contract = models.ForeignKey(Contract, models.PROTECT, null=True, related_name="+", verbose_name=_("Earmarked to"))
    source = models.CharField(_("Source"), max_length=12, choices=Source)
    note = models.CharField(_("Note"), max_length=200, blank=True)
    entered_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, related_name="+", verbose_name=_("Entered by"), db_index=False
    )
    entered_at = models.DateTimeField(_("Entered"), auto_now_add=True)
    # It pays this invoice first.
    document = models.ForeignKey(Document, models.PROTECT, null=True, related_name="+", verbose_name=_("Invoice"))
    # It counts on `paid_on`, and is booked on this day if there is one.
    booked_on = models.DateField(null=True)
    # Where it comes from in the journal, if not from the bank: see `money_account`.
    account = models.CharField(max_length=30, blank=True)
    # The reversed record that it stands in for, such as one that had another date than the bank's.
    replaces = models.ForeignKey("self", models.PROTECT, null=True, related_name="replacements")
    # The other half of a set-off.
    counterpart = models.ForeignKey("self", models.PROTECT, null=True, related_name="counterparts")
    # A clerk has said that it is not the same money as one that looks like it.
    is_another = models.BooleanField(null=True)

    sealed_as = "billing.payment"
    sealed_fields = (
        *("id", "party_id", "reference", "direction", "paid_on", "amount", "contract_id", "source", "note"),
        *("entered_by_id", "entered_at"),
        *("document_id", "booked_on", "account", "replaces_id", "counterpart_id", "is_another"),
    )

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["party", "reference"], name="one_payment_per_reference"),
            models.CheckConstraint(condition=models.Q(amount__gt=0), name="payments_are_positive"),
        ]
        verbose_name = _("payment")
        verbose_name_plural = _("payments")

    def __str__(self) -> str:
        return f"{self.party.code} {self.reference}"

    def get_absolute_url(self) -> str:
        return reverse("payment", args=[self.pk])

    @property
    def booking_day(self) -> date:
        return self.booked_on or self.paid_on

    @property
    def money_account(self) -> str:
        return self.account or ("deposit_held" if self.source == self.Source.DEPOSIT else "bank")

    @property
    def signed_amount(self) -> int:
        return self.amount if self.direction == self.Way.IN else -self.amount


# `Payment.money_account == "bank"`, for a query.
AT_THE_BANK = models.Q(account="") & ~models.Q(source=Payment.Source.DEPOSIT)


class WriteOffGround(models.TextChoices):
    BANK_FEE = "bank-fee", _("Bank fee deducted by the payer")
    BAD_DEBT = "bad-debt", _("Bad debt")


class Adjustment(Sealed):
    """Something done to a payment afterwards, or a write-off or interest waiver on a document."""

    class Kind(models.TextChoices):
        REVERSAL = "reversal", _("Reversal")
        REFUND = "refund", _("Refund")
        WRITE_OFF = "write-off", _("Write-off")
        WAIVER = "waiver", _("Interest waiver")
        RELEASE = "release", _("Earmark released")
        TRANSFER = "transfer", _("Balance transfer")

    kind = models.CharField(_("Kind"), max_length=10, choices=Kind)
    party = models.ForeignKey(Party, models.PROTECT, related_name="+")
    direction = models.CharField(max_length=3, choices=Direction)
    payment = models.ForeignKey(Payment, models.PROTECT, null=True, related_name="adjustments")
    document = models.ForeignKey(Document, models.PROTECT, null=True, related_name="adjustments")
    on = models.DateField(_("Date"))
    amount = models.BigIntegerField(_("Amount"))
    reason = models.TextField(_("Reason"))
    # None where the bank itself cancelled the transfer.
    request = models.ForeignKey("Request", models.PROTECT, null=True, related_name="+")
    # See `replay.RULES`. Empty in the rows of format 1.
    settlement_rules = models.PositiveSmallIntegerField(null=True)
    ground = models.CharField(max_length=10, choices=WriteOffGround, blank=True)
    # Reversals only: the day that the bank took the money back. Without one, it is booked with its payment.
    booked_on = models.DateField(null=True)

    sealed_as = "billing.adjustment"
    sealed_fields = (
        *("id", "kind", "party_id", "direction", "payment_id", "document_id", "on", "amount", "reason"),
        *("request_id", "settlement_rules"),
        *("ground", "booked_on"),
    )

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["payment"], condition=models.Q(kind="reversal"), name="reversed_once"),
            models.CheckConstraint(condition=models.Q(amount__gt=0), name="adjustments_are_positive"),
        ]
        verbose_name = _("adjustment")
        verbose_name_plural = _("adjustments")

    def __str__(self) -> str:
        return f"{self.kind} {self.payment or self.document}"


class Request(Watched):
    """Something that gives money away, waiting for a second person."""

    class Kind(models.TextChoices):
        REVERSAL = "reversal", _("Reversal")
        REFUND = "refund", _("Refund")
        WRITE_OFF = "write-off", _("Write-off")
        WAIVER = "waiver", _("Interest waiver")
        DEPOSIT_REFUND = "deposit-refund", _("Deposit refund")
        SET_OFF = "set-off", _("Set-off")
        TRANSFER = "transfer", _("Balance transfer")

    class Status(models.TextChoices):
        WAITING = "waiting", _("Awaiting approval")
        APPROVED = "approved", _("Approved")
        REJECTED = "rejected", _("Rejected")
        WITHDRAWN = "withdrawn", _("Withdrawn")

    kind = models.CharField(_("Kind"), max_length=15, choices=Kind)
    status = models.CharField(_("Status"), max_length=10, choices=Status, default=Status.WAITING, db_index=True)
    party = models.ForeignKey(Party, models.PROTECT, related_name="+", verbose_name=_("Party"))
    payment = models.ForeignKey(Payment, models.PROTECT, null=True, related_name="requests")
    document = models.ForeignKey(Document, models.PROTECT, null=True, related_name="requests")
    deposit = models.ForeignKey("Deposit", models.PROTECT, null=True, related_name="requests")
    amount = models.BigIntegerField(_("Amount"))
    reason = models.TextField(_("Reason"))
    requested_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, related_name="+", verbose_name=_("Requested by")
    )
    requested_at = models.DateTimeField(_("Requested"), auto_now_add=True)
    decided_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+", verbose_name=_("Decided by")
    )
    remark = models.TextField(_("Remark"), blank=True)
    ground = models.CharField(_("What it is"), max_length=10, choices=WriteOffGround, blank=True)
    waives_interest = models.BooleanField(default=False)
    to_party = models.ForeignKey(Party, models.PROTECT, null=True, related_name="+", verbose_name=_("To the party"))

    class Meta:
        constraints = [
            models.CheckConstraint(
                condition=~models.Q(status="approved", decided_by=models.F("requested_by")),
                name="second_person_decides",
            )
        ]
        verbose_name = _("request")
        verbose_name_plural = _("requests")

    def __str__(self) -> str:
        return f"{self.get_kind_display()} {self.subject}"

    def get_absolute_url(self) -> str:
        return reverse("request", args=[self.pk])

    @property
    def subject(self) -> Any:
        return self.payment or self.document or self.deposit or self.party


class Obligation(models.Model):
    """Where an invoice, increase, interest note or penalty stands. Settlement's replay keeps it."""

    document = models.OneToOneField(Document, models.PROTECT, primary_key=True, related_name="obligation")
    party = models.ForeignKey(Party, models.PROTECT, related_name="+", verbose_name=_("Party"))
    direction = models.CharField(_("Who pays"), max_length=3, choices=Direction)
    # Copied from the document, so that sums by month and tariff need no join.
    month = models.DateField(_("Month"))
    schedule = models.ForeignKey(Schedule, models.PROTECT, related_name="+", db_index=False)
    is_interest = models.BooleanField(default=False)
    obligation_on = models.DateField(_("Obligation date"))
    due_on = models.DateField(_("Due date"))
    # Less any decrease.
    total = models.BigIntegerField(_("Total"))
    tax = models.BigIntegerField(_("Tax"))
    paid = models.BigIntegerField(_("Paid"), default=0)
    written_off = models.BigIntegerField(_("Written off"), default=0)
    outstanding = models.BigIntegerField(_("Outstanding"))
    settled_on = models.DateField(_("Settled"), null=True)
    accrued = models.BigIntegerField(_("Interest accrued"), default=0)
    accrued_through = models.DateField(_("Accrued through"), null=True)
    billed = models.BigIntegerField(_("Interest billed"), default=0)
    waived = models.BigIntegerField(_("Interest waived"), default=0)
    # What it had earned interest on before a decrease that was later put back: see `replay.Restored`.
    restored_json = models.TextField(blank=True)
    # Whether the daily accrual can have anything left to do for it.
    is_accruing = models.BooleanField(default=False)

    class Meta:
        constraints = [
            models.CheckConstraint(
                condition=models.Q(
                    outstanding__gte=0, total=models.F("paid") + models.F("written_off") + models.F("outstanding")
                ),
                name="never_overpaid",
            )
        ]
        indexes = [
            models.Index(
                fields=["direction", "party", "due_on", "obligation_on", "outstanding"],
                condition=models.Q(outstanding__gt=0),
                name="open_obligations",
            ),
            models.Index(fields=["month", "schedule", "direction", "due_on", "paid", "outstanding"]),
            models.Index(fields=["due_on"], condition=models.Q(is_accruing=True), name="accruing_obligations"),
            models.Index(fields=["accrued"], condition=models.Q(accrued__gt=0), name="obligations_with_interest"),
        ]

    def __str__(self) -> str:
        return str(self.document)

    @property
    def unbilled(self) -> int:
        return self.accrued - self.billed - self.waived


class Allocation(models.Model):
    """Part of a payment, or a write-off, set against an obligation. It is negative where a refund took it back."""

    obligation = models.ForeignKey(Obligation, models.CASCADE, related_name="allocations")
    payment = models.ForeignKey(Payment, models.PROTECT, null=True, related_name="allocations")
    party = models.ForeignKey(Party, models.PROTECT, related_name="+", db_index=False)
    direction = models.CharField(max_length=3, choices=Direction)
    on = models.DateField(_("Date"), db_index=True)
    amount = models.BigIntegerField(_("Amount"))
    # A write-off's ground, or “recovery”; and the tax that it takes back or brings back.
    kind = models.CharField(max_length=10, blank=True)
    tax = models.BigIntegerField(default=0)

    class Meta:
        indexes = [models.Index(fields=["party", "direction", "on"])]

    def __str__(self) -> str:
        return f"{self.obligation} {self.on} {self.amount}"


class Credit(models.Model):
    """What is left of a payment: it waits for the next obligation, or is refunded."""

    payment = models.OneToOneField(Payment, models.PROTECT, primary_key=True, related_name="credit")
    party = models.ForeignKey(Party, models.PROTECT, related_name="+")
    direction = models.CharField(max_length=3, choices=Direction)
    amount = models.BigIntegerField(_("Amount"))

    def __str__(self) -> str:
        return f"{self.payment} {self.amount}"
