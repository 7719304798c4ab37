"""What the books say has passed the bank. Each such record is an expectation, until a statement's line confirms it."""

from dataclasses import dataclass
from datetime import date
from typing import Any

from django.db.models import Exists, F, OuterRef, QuerySet, Subquery, Sum
from django.db.models.functions import Coalesce
from django.utils.translation import gettext as _

from billing.models import Adjustment, BankLine, BankLink, DepositMovement, Payment
from billing.models.settlement import AT_THE_BANK
from contracts.models import Party

Record = Payment | Adjustment | DepositMovement
LINK_FIELDS: dict[type[Record], str] = {
    Payment: "payment",
    Adjustment: "adjustment",
    DepositMovement: "deposit_movement",
}


@dataclass(eq=False)
class Movement:
    """Amounts are what they do to the bank's balance, so money out is negative."""

    record: Record
    party: Party
    # Its own day in the journal.
    on: date
    amount: int
    linked: int = 0

    @property
    def open(self) -> int:
        return self.amount - self.linked

    @property
    def key(self) -> str:
        return key_of(self.record)

    @property
    def is_refund(self) -> bool:
        """A refund is dated when it is approved, which is seldom the bank's day."""
        if isinstance(self.record, DepositMovement):
            return self.record.kind == DepositMovement.Kind.REFUND
        return isinstance(self.record, Adjustment)

    @property
    def is_against_bank(self) -> bool:
        """A payment that was placed out of suspense is booked against suspense, and so is its reversal."""
        record = self.record
        if isinstance(record, Adjustment) and record.kind == Adjustment.Kind.REVERSAL:
            record = _payment_of(record)
        return not (isinstance(record, Payment) and record.account)

    @property
    def label(self) -> str:
        return label_of(self.record)

    @property
    def address(self) -> str:
        return address_of(self.record)

    def link_to(self, line: BankLine, amount: int) -> BankLink:
        self.linked += amount
        record = {LINK_FIELDS[type(self.record)]: self.record}
        return BankLink(line=line, amount=amount, on=self.on, is_against_bank=self.is_against_bank, **record)


def movement_of(record: Record, linked: int = 0) -> Movement:
    if isinstance(record, Payment):
        return Movement(record, record.party, record.booking_day, record.signed_amount, linked)
    if isinstance(record, DepositMovement):
        return Movement(record, record.deposit.party, record.on, record.amount, linked)
    sign = -1 if record.direction == "in" else 1
    return Movement(record, record.party, record.booked_on or record.on, sign * record.amount, linked)


def unconfirmed(first_day: date = date.min, last_day: date = date.max) -> list[Movement]:
    """Those that lines do not account for in full. A payment that never happened is no movement."""
    days = (first_day, last_day)
    void = Adjustment.objects.filter(payment=OuterRef("pk"), kind=Adjustment.Kind.REVERSAL, booked_on=None)
    payments = Payment.objects.alias(day=Coalesce("booked_on", "paid_on")).filter(
        AT_THE_BANK, ~Exists(void), day__range=days
    )
    refunds = Adjustment.objects.filter(kind=Adjustment.Kind.REFUND, on__range=days)
    deposits = DepositMovement.objects.filter(payment=None, on__range=days)
    found = [
        movement_of(record, record.linked)
        for rows in (
            payments.select_related("party"),
            refunds.select_related("party"),
            deposits.select_related("deposit__party"),
        )
        for record in _not_fully_linked(rows)
    ]
    return sorted(found, key=lambda movement: (movement.on, movement.record.pk, movement.key))


def key_of(record: Record) -> str:
    return f"{LINK_FIELDS[type(record)]}:{record.pk}"


def label_of(record: Record) -> str:
    if isinstance(record, Payment):
        return f"{record.get_direction_display()} {record.reference}"
    if isinstance(record, DepositMovement):
        return f"{_('Deposit')} {record.deposit.contract} {record.get_kind_display()}"
    return f"{record.get_kind_display()} {_payment_of(record).reference}"


def address_of(record: Record) -> str:
    return (record.deposit if isinstance(record, DepositMovement) else _payment_of(record)).get_absolute_url()


def _payment_of(record: Record) -> Any:
    return record if isinstance(record, Payment) else record.payment


def _not_fully_linked(rows: QuerySet[Any]) -> QuerySet[Any]:
    name = LINK_FIELDS[rows.model]
    links = BankLink.objects.filter(**{name: OuterRef("pk")}).values(name).annotate(sum=Sum("amount")).values("sum")
    return rows.annotate(linked=Coalesce(Subquery(links), 0)).exclude(linked=F("amount")).exclude(linked=-F("amount"))
