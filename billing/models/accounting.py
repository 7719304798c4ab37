"""The journal, its labels, month closes and export batches."""

from datetime import date

from django.conf import settings
from django.db import models
from django.urls import reverse
from django.utils import translation
from django.utils.translation import gettext_lazy as _

from backoffice.append_only import AppendOnly
from backoffice.audit import Sealed
from backoffice.master import MasterRecord
from billing.models.documents import Document
from billing.models.settlement import Payment
from contracts.models import Party
from tariffs.models import PERCENT, Direction


class Account(MasterRecord):
    """The journal knows an account by its key. The rest is how the accountants' books name it."""

    key = models.CharField(_("Key"), max_length=30, unique=True)
    name = models.CharField(_("Account name"), max_length=60)
    name_en = models.CharField(_("English name"), max_length=60, blank=True)
    code = models.CharField(_("Account code"), max_length=20, blank=True)
    sub_account = models.CharField(_("Sub-account"), max_length=60, blank=True)
    is_by_party = models.BooleanField(_("The party's name is the sub-account"), default=False)

    class Meta:
        ordering = ["pk"]
        verbose_name = _("account")
        verbose_name_plural = _("accounts")

    def __str__(self) -> str:
        return self.name_en if self.name_en and translation.get_language() == "en" else self.name


class TaxUse(models.TextChoices):
    SALE = "sale", _("Sale")
    SALE_REFUND = "sale-refund", _("Sales refund")
    PURCHASE = "purchase", _("Purchase")
    PURCHASE_REFUND = "purchase-refund", _("Purchase refund")
    UNREGISTERED = "unregistered", _("Purchase from an unregistered supplier")
    UNREGISTERED_REFUND = "unregistered-refund", _("Refund from an unregistered supplier")
    # The invoice system began on 2023-10-01.
    OLD_PURCHASE = "old-purchase", _("Purchase before October 2023")
    OLD_PURCHASE_REFUND = "old-purchase-refund", _("Refund of a purchase before October 2023")
    BAD_DEBT = "bad-debt", _("Bad debt")
    RECOVERY = "recovery", _("Recovery of a written-off debt")
    OUTSIDE = "outside", _("Outside the tax")


class TaxLabel(MasterRecord):
    use = models.CharField(_("Use"), max_length=20, choices=TaxUse, unique=True)
    yayoi = models.CharField(
        _("Yayoi"), max_length=40, help_text=_("{rate} stands for the tax rate, and {share} for the deductible share.")
    )
    freee = models.CharField("freee", max_length=40)
    moneyforward = models.CharField(_("Money Forward"), max_length=40)

    class Meta:
        ordering = ["pk"]
        verbose_name = _("tax label")
        verbose_name_plural = _("tax labels")

    def __str__(self) -> str:
        return str(self.get_use_display())


class DeductibleShare(MasterRecord):
    """How much of the tax on a purchase from an unregistered supplier can be deducted."""

    starts_on = models.DateField(_("In force from"), unique=True)
    percent = models.PositiveSmallIntegerField(_("Deductible (%)"), validators=PERCENT)
    yearly_cap = models.BigIntegerField(
        _("Yearly cap for one supplier (yen)"),
        null=True,
        blank=True,
        help_text=_("Purchases beyond it in a fiscal year have no deductible share. A warning comes as it nears."),
    )

    class Meta:
        ordering = ["starts_on"]
        verbose_name = _("deductible share")
        verbose_name_plural = _("deductible shares")

    def __str__(self) -> str:
        return f"{self.percent}% {self.starts_on}"


class Voucher(Sealed):
    class Kind(models.TextChoices):
        INVOICE = "invoice", _("Invoice")
        PURCHASE = "purchase", _("Purchase")
        CORRECTION = "correction", _("Correction")
        PENALTY = "penalty", _("Penalty")
        PAYMENT = "payment", _("Payment")
        REVERSAL = "reversal", _("Reversal")
        ADVANCE = "advance", _("Advance applied")
        REFUND = "refund", _("Refund")
        WRITE_OFF = "write-off", _("Write-off")
        DEPOSIT = "deposit", _("Deposit")
        ACCRUAL = "accrual", _("Interest accrued")
        INTEREST = "interest", _("Interest billed")
        WAIVER = "waiver", _("Interest waived")
        SUSPENSE = "suspense", _("Suspense")
        SET_OFF = "set-off", _("Set-off")
        TRANSFER = "transfer", _("Balance transfer")

    number = models.BigIntegerField(_("Voucher"), primary_key=True)
    kind = models.CharField(_("Kind"), max_length=10, choices=Kind)
    booked_on = models.DateField(_("Date"), db_index=True)
    # Only where its own day was in a closed month.
    belongs_on = models.DateField(null=True)
    # None for money in suspense.
    party = models.ForeignKey(Party, models.PROTECT, null=True, related_name="+", verbose_name=_("Party"))
    party_code = models.CharField(_("Party code"), max_length=30)
    party_name = models.CharField(_("Party name"), max_length=100)
    memo = models.TextField(_("Memo"))
    document = models.ForeignKey(Document, models.PROTECT, null=True, related_name="vouchers")
    payment = models.ForeignKey(Payment, models.PROTECT, null=True, related_name="vouchers")
    bank_line = models.ForeignKey("BankLine", models.PROTECT, null=True, related_name="vouchers")
    # The late voucher that this one and its twin move back to its own day.
    moves = models.ForeignKey("self", models.PROTECT, null=True, related_name="moved_by")
    # Of its postings, so that sealing the voucher seals them too.
    digest = models.CharField(max_length=32)

    sealed_as = "billing.voucher"
    sealed_fields = (
        *("number", "kind", "booked_on", "belongs_on", "party_id", "party_code", "party_name", "memo"),
        *("document_id", "payment_id", "digest"),
        *("bank_line_id", "moves_id"),
    )

    class Meta:
        indexes = [
            models.Index(fields=["booked_on"], condition=models.Q(belongs_on__isnull=False), name="late_vouchers")
        ]
        verbose_name = _("voucher")
        verbose_name_plural = _("vouchers")

    def __str__(self) -> str:
        return f"#{self.number}"

    @property
    def own_day(self) -> date:
        return self.belongs_on or self.booked_on


class Posting(AppendOnly):
    """One amount with both its debit and its credit, so a voucher cannot be out of balance."""

    voucher = models.ForeignKey(Voucher, models.PROTECT, related_name="postings")
    debit = models.CharField(_("Debit"), max_length=30)
    credit = models.CharField(_("Credit"), max_length=30)
    amount = models.BigIntegerField(_("Amount"))
    # The tax that the amount contains, on the side of sales or purchases.
    tax = models.BigIntegerField(_("Tax"), default=0)
    tax_use = models.CharField(max_length=20, choices=TaxUse, default=TaxUse.OUTSIDE.value)
    tax_rate = models.CharField(max_length=6, blank=True)
    deductible = models.PositiveSmallIntegerField(null=True)

    class Meta:
        constraints = [
            models.CheckConstraint(
                condition=models.Q(amount__gt=0, tax__gte=0, tax__lte=models.F("amount"))
                & ~models.Q(debit=models.F("credit")),
                name="posting_balances",
            )
        ]
        indexes = [
            models.Index(fields=["voucher"], condition=models.Q(deductible__isnull=False), name="partly_deductible")
        ]

    def __str__(self) -> str:
        return f"{self.debit} / {self.credit} {self.amount}"


class AgeingEntry(AppendOnly):
    """The control accounts by obligation: each change in what is owed, booked on the same day as its voucher."""

    party = models.ForeignKey(Party, models.PROTECT, related_name="+")
    direction = models.CharField(max_length=3, choices=Direction)
    document = models.ForeignKey(Document, models.PROTECT, related_name="+")
    is_interest = models.BooleanField()
    due_on = models.DateField()
    booked_on = models.DateField()
    belongs_on = models.DateField(null=True)
    amount = models.BigIntegerField()

    def __str__(self) -> str:
        return f"{self.document} {self.booked_on} {self.amount}"


class MonthClose(Sealed):
    """A close, or the reopening of one."""

    month = models.DateField(_("Month"))
    reopens = models.OneToOneField("self", models.PROTECT, null=True, related_name="reopening")
    reason = models.TextField(_("Reason"), blank=True)
    head_sequence = models.BigIntegerField()
    head_hash = models.CharField(max_length=64)
    # Accounts and tax labels as they were, so that editing them leaves this month's export alone.
    labels_json = models.TextField(blank=True)
    # Of every account's and party's balance and ageing at the month's end. Empty in the closes of format 1.
    figures_digest = models.CharField(max_length=64, blank=True)
    # What the checklist still showed.
    open_items_json = models.TextField(default="{}")
    by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, related_name="+", verbose_name=_("User"))
    at = models.DateTimeField(_("Time"), auto_now_add=True)

    sealed_as = "billing.monthclose"
    sealed_fields = (
        *("id", "month", "reopens_id", "reason", "head_sequence", "head_hash", "labels_json", "open_items_json"),
        *("by_id", "at", "figures_digest"),
    )

    class Meta:
        verbose_name = _("month close")
        verbose_name_plural = _("month closes")

    def __str__(self) -> str:
        return f"{self.month:%Y-%m}"

    def get_absolute_url(self) -> str:
        return reverse("close", args=[self.pk])


class ExportBatch(Sealed):
    class Format(models.TextChoices):
        GENERIC = "generic", _("Generic CSV")
        XLSX = "xlsx", _("Generic Excel")
        YAYOI = "yayoi", _("Yayoi")
        FREEE = "freee", "freee"
        MONEYFORWARD = "moneyforward", _("Money Forward")

    format = models.CharField(_("Format"), max_length=12, choices=Format)
    first_day = models.DateField(_("From"), null=True)
    last_day = models.DateField(_("To"), null=True)
    only_new = models.BooleanField(_("Only what is new"))
    voucher_count = models.IntegerField(_("Vouchers"))
    file_name = models.CharField(_("File"), max_length=100)
    digest = models.CharField(max_length=64)
    # Each value that the target could not hold as it was.
    notes = models.TextField(blank=True)
    by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, related_name="+", verbose_name=_("User"))
    at = models.DateTimeField(_("Time"), auto_now_add=True)

    sealed_as = "billing.exportbatch"
    sealed_fields = (
        *("id", "format", "first_day", "last_day", "only_new", "voucher_count", "file_name", "digest", "notes"),
        *("by_id", "at"),
    )

    class Meta:
        verbose_name = _("export batch")
        verbose_name_plural = _("export batches")

    def __str__(self) -> str:
        return f"#{self.pk} {self.file_name}"

    def get_absolute_url(self) -> str:
        return reverse("batch", args=[self.pk])


class ExportedVoucher(AppendOnly):
    """The first batch of a format that held a voucher."""

    voucher = models.ForeignKey(Voucher, models.PROTECT, related_name="exports", db_index=False)
    format = models.CharField(max_length=12)
    batch = models.ForeignKey(ExportBatch, models.PROTECT, related_name="+", db_index=False)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["voucher", "format"], name="new_only_once")]

    def __str__(self) -> str:
        return f"{self.voucher} {self.format}"
