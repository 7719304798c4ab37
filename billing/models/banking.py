"""Bank statements in, and payment files out."""

from datetime import date

from django.conf import settings
from django.db import models
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from backoffice.append_only import AppendOnly
from backoffice.audit import Sealed
from backoffice.master import MasterRecord
from backoffice.watched import Watched
from billing.models.deposits import DepositMovement
from billing.models.documents import Document
from billing.models.settlement import Adjustment, Payment
from contracts.models import Party


class BankStatement(Sealed):
    name = models.CharField(_("File"), max_length=255)
    digest = models.CharField(max_length=64)
    file_type = models.CharField(max_length=2)
    # Whether the trailer's total counted the cancellations. Banks differ.
    total_has_cancellations = models.BooleanField(default=False)
    repeated = models.IntegerField(_("Already known"), default=0)
    loaded_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, related_name="+", verbose_name=_("Loaded by")
    )
    loaded_at = models.DateTimeField(_("Loaded"), auto_now_add=True)

    sealed_as = "billing.bankstatement"
    sealed_fields = (
        *("id", "name", "digest", "file_type", "total_has_cancellations", "repeated", "loaded_by_id", "loaded_at"),
    )

    class Meta:
        verbose_name = _("bank statement")
        verbose_name_plural = _("bank statements")

    def __str__(self) -> str:
        return self.name


class StatementBalance(AppendOnly):
    """What a statement says that one account held, before its first line and after its last."""

    statement = models.ForeignKey(BankStatement, models.PROTECT, related_name="balances")
    account = models.CharField(max_length=20)
    first_day = models.DateField()
    last_day = models.DateField()
    opening = models.BigIntegerField()
    closing = models.BigIntegerField()

    def __str__(self) -> str:
        return f"{self.account} {self.last_day} {self.closing:,}"


class BankLine(Watched):
    """One row of a statement, with its own outcome."""

    class Status(models.TextChoices):
        WAITING = "waiting", _("Unmatched")
        POSTED = "posted", _("Posted")
        CANCELLED = "cancelled", _("Cancelled by the bank")
        CANCELLATION = "cancellation", _("Cancellation applied")
        IGNORED = "ignored", _("Not billing's")

    class Doubt(models.TextChoices):
        UNKNOWN_PAYER = "unknown-payer", _("No party has this code or name.")
        SEVERAL_PARTIES = "several-parties", _("Its code and name fit more than one party.")
        LOOKS_REPEATED = "looks-repeated", _("An earlier file has the same transfer under another serial number.")
        ENTERED_BY_HAND = "entered-by-hand", _("A payment of this date and amount was entered already.")
        NO_ORIGINAL = "no-original", _("The transfer that it cancels has not been found.")
        SEVERAL_ORIGINALS = "several-payers", _("It could cancel the transfer of more than one payer.")
        RETURNED = "returned", _("It may be a transfer of ours that has come back.")
        MAY_BE_RECORDED = "may-be-recorded", _("It may be recorded already, so it is not booked yet.")
        REFUND_DUE = "refund-due", _("The party was overpaid by this amount. If this is the refund, have it approved.")
        REFUNDED = "refunded", _("Part of the transfer that it cancels has been refunded.")
        REQUEUED = "requeued", _("It was put back in the queue.")
        NOT_A_RECEIPT = "not-a-receipt", _("It is not money received.")

    # Matching leaves these alone.
    FOR_A_CLERK = (Doubt.LOOKS_REPEATED, Doubt.REQUEUED)

    statement = models.ForeignKey(BankStatement, models.PROTECT, related_name="lines", verbose_name=_("File"))
    record = models.IntegerField()
    account = models.CharField(_("Bank account"), max_length=20)
    file_type = models.CharField(max_length=2)
    serial = models.CharField(_("Serial"), max_length=8, blank=True)
    # Its serial in the other type of statement, once that has shown it too.
    other_serial = models.CharField(max_length=8, blank=True)
    booked_on = models.DateField(_("Booking date"), db_index=True)
    value_on = models.DateField(_("Value date"))
    amount = models.BigIntegerField(_("Amount"))
    is_money_in = models.BooleanField()
    is_cancellation = models.BooleanField()
    payer_code = models.CharField(_("Payer code"), max_length=10, blank=True)
    payer_name = models.CharField(_("Payer"), max_length=48, blank=True)
    remarks = models.CharField(_("Remarks"), max_length=100, blank=True)
    status = models.CharField(_("Status"), max_length=12, choices=Status, default=Status.WAITING, db_index=True)
    doubt = models.CharField(max_length=16, choices=Doubt, blank=True)
    note = models.CharField(_("Note"), max_length=200, blank=True)
    # Where its `links` are to just one payment.
    payment = models.OneToOneField(Payment, models.PROTECT, null=True, related_name="bank_line")
    # The bank's correction of a debit: money comes in, but nobody has paid it.
    is_put_back = models.BooleanField(default=False)
    # What its vouchers hold in the suspense account, signed as `signed_amount` is.
    in_suspense = models.BigIntegerField(_("In suspense"), default=0)
    # It waited, was passed over or was cancelled in format 1, which had no suspense; or its original was never booked.
    predates_suspense = models.BooleanField(default=False)
    cancels = models.OneToOneField("self", models.PROTECT, null=True, related_name="+")

    class Meta:
        verbose_name = _("bank line")
        verbose_name_plural = _("bank lines")

    def __str__(self) -> str:
        return f"{self.value_on} {self.payer_name} {self.amount:,}"

    def get_absolute_url(self) -> str:
        return reverse("bank-line", args=[self.pk])

    @property
    def signed_amount(self) -> int:
        """What it does to the bank's balance."""
        return self.amount if self.is_money_in or self.is_put_back else -self.amount

    @property
    def days(self) -> set[date]:
        return {self.value_on, self.booked_on}


# `BankLine.signed_amount`, for a query.
SIGNED_AMOUNT = models.Case(
    models.When(models.Q(is_money_in=True) | models.Q(is_put_back=True), then="amount"), default=-models.F("amount")
)


class BankLink(Watched):
    """Some or all of a line is this record: a payment, a refund or reversal, or a deposit's movement."""

    line = models.ForeignKey(BankLine, models.PROTECT, related_name="links")
    payment = models.ForeignKey(Payment, models.PROTECT, null=True, related_name="bank_links")
    adjustment = models.ForeignKey(Adjustment, models.PROTECT, null=True, related_name="bank_links")
    deposit_movement = models.ForeignKey(DepositMovement, models.PROTECT, null=True, related_name="bank_links")
    amount = models.BigIntegerField(_("Amount"))
    # The record's own day in the journal, and whether it is booked against the bank there, not against suspense.
    on = models.DateField()
    is_against_bank = models.BooleanField(default=True)
    # A return that was undone: the reversal and the payment that restores it stay linked, and cancel out.
    is_undone = models.BooleanField(default=False)

    def __str__(self) -> str:
        return f"{self.line} {self.record}"

    @property
    def record(self) -> Payment | Adjustment | DepositMovement:
        record = self.payment or self.adjustment or self.deposit_movement
        assert record is not None
        return record

    @property
    def is_whole(self) -> bool:
        return abs(self.amount) == abs(self.record.amount)


class PayerAlias(MasterRecord):
    """A payer that a clerk has matched to a party."""

    name = models.CharField(_("Payer"), max_length=48, blank=True)
    payer_code = models.CharField(_("Payer code"), max_length=10, blank=True)
    party = models.ForeignKey(Party, models.CASCADE, related_name="+", verbose_name=_("Party"))

    class Meta:
        ordering = ["name", "pk"]
        verbose_name = _("remembered payer")
        verbose_name_plural = _("remembered payers")

    def __str__(self) -> str:
        return f"{self.payer_code} {self.name}".strip()


class StatementAccount(MasterRecord):
    """Needed only for an account whose bank writes Western years."""

    bank_code = models.CharField(_("Bank code"), max_length=4)
    branch_code = models.CharField(_("Branch code"), max_length=3)
    account_number = models.CharField(_("Account number"), max_length=10)
    has_western_years = models.BooleanField(_("Statements use Western years"), default=True)

    class Meta:
        ordering = ["bank_code", "branch_code", "account_number"]
        verbose_name = _("statement account")
        verbose_name_plural = _("statement accounts")

    def __str__(self) -> str:
        return f"{self.bank_code.zfill(4)}-{self.branch_code.zfill(3)}-{self.account_number.lstrip('0')}"


class PaymentFile(Watched):
    """総合振込"""

    class Status(models.TextChoices):
        PROPOSED = "proposed", _("Awaiting approval")
        APPROVED = "approved", _("Ready for the bank")
        CONFIRMED = "confirmed", _("Paid")
        CANCELLED = "cancelled", _("Cancelled")

    status = models.CharField(_("Status"), max_length=10, choices=Status, default=Status.PROPOSED)
    pay_on = models.DateField(_("Transfer date"))
    total = models.BigIntegerField(_("Total"))
    # Written when it is proposed, so the manager approves the very accounts that the bank will pay.
    content = models.BinaryField()
    transfers = models.JSONField()
    prepared_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, related_name="+", verbose_name=_("Prepared by")
    )
    approved_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+", verbose_name=_("Approved by")
    )
    remark = models.TextField(_("Remark"), blank=True)

    class Meta:
        verbose_name = _("payment file")
        verbose_name_plural = _("payment files")

    def __str__(self) -> str:
        return f"#{self.pk} {self.pay_on}"

    def get_absolute_url(self) -> str:
        return reverse("payment-file", args=[self.pk])


class PaymentFileItem(Watched):
    file = models.ForeignKey(PaymentFile, models.PROTECT, related_name="items")
    document = models.ForeignKey(Document, models.PROTECT, related_name="payment_file_items")
    amount = models.BigIntegerField(_("Amount"))
    is_live = models.BooleanField(default=True)

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["document"], condition=models.Q(is_live=True), name="in_one_live_file")
        ]

    def __str__(self) -> str:
        return f"{self.file} {self.document}"
