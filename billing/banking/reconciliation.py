"""The journal's bank account beside the bank's own balance on a day, and each thing that makes them differ."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import Any, NamedTuple

from django.db.models import Case, Exists, F, Min, OuterRef, Q, QuerySet, Sum, When
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from backoffice.pages import address
from billing.accounting.posting import late_vouchers
from billing.banking.movements import Movement, unconfirmed
from billing.banking.suspense import booked_by_lines, links_of
from billing.models import BankLine, BankLink, Posting, StatementBalance, Voucher
from billing.models.banking import SIGNED_AMOUNT

Status = BankLine.Status
# What each kind of item is called, and whether someone has to act on it.
KINDS: dict[str, tuple[StrOrPromise, bool]] = {
    "opening": (_("Opening balance, less what was recorded before the first statement"), False),
    "not-billings": (_("Lines that are not billing's"), False),
    "waiting": (_("Lines that wait, and are not booked"), True),
    "unconfirmed": (_("Records that no statement has confirmed"), True),
    "no-statement": (_("Records after the last statement, or payments out with no account statement"), False),
    "late": (_("Booked on a later day, as the month was closed"), False),
    "other-day": (_("Booked on another day than the bank's"), False),
    "missing": (_("Movements that no loaded statement lists"), True),
}


class Item(NamedTuple):
    """`amount` is how much higher it makes the bank's balance than the journal's."""

    kind: str
    amount: int
    on: date | None = None
    label: str = ""
    address: str = ""


class AccountBalance(NamedTuple):
    account: str
    opening: int
    balance: int
    # What its lines come to, by that day.
    moved: int
    # The last day that a statement gives its balance for. None if there are only transfer notices.
    stated_on: date | None


@dataclass
class Reconciliation:
    as_of: date
    accounts: list[AccountBalance]
    journal: int
    items: list[Item]

    @property
    def bank(self) -> int:
        return sum(account.balance for account in self.accounts)

    @property
    def unexplained(self) -> int:
        return self.bank - self.journal - sum(item.amount for item in self.items)

    @property
    def to_act_on(self) -> int:
        return sum(KINDS[item.kind][1] for item in self.items) + bool(self.unexplained)

    def sections(self) -> Iterator[tuple[StrOrPromise, bool, int, list[Item]]]:
        for kind, (label, needs_action) in KINDS.items():
            if items := [item for item in self.items if item.kind == kind]:
                yield label, needs_action, sum(item.amount for item in items), items


def real_lines() -> QuerySet[BankLine]:
    """Without those that a clerk has found to be a second copy of another."""
    return BankLine.objects.exclude(status=Status.IGNORED, doubt=BankLine.Doubt.LOOKS_REPEATED)


def last_stated_day() -> date | None:
    return StatementBalance.objects.order_by("last_day").values_list("last_day", flat=True).last()


def reconcile(as_of: date) -> Reconciliation:
    names = {
        *BankLine.objects.values_list("account", flat=True).distinct(),
        *StatementBalance.objects.values_list("account", flat=True),
    }
    accounts = [_account_balance(name, as_of) for name in sorted(names)]
    records = list(_record_items(unconfirmed(last_day=as_of)))
    opening = sum(account.opening for account in accounts) + sum(
        item.amount for item in records if item.kind == "opening"
    )
    items = [
        Item("opening", opening),
        *_line_items(as_of),
        *(item for item in records if item.kind != "opening"),
        *_late_items(as_of),
        *(Item("missing", row.balance - row.opening - row.moved, label=row.account) for row in accounts),
    ]
    journal = _bank_postings().filter(voucher__booked_on__lte=as_of).aggregate(sum=Sum("signed", default=0))["sum"]
    return Reconciliation(as_of, accounts, journal, [item for item in items if item.amount])


def _account_balance(account: str, as_of: date) -> AccountBalance:
    def moved(**days: date) -> int:
        return real_lines().filter(account=account, **days).aggregate(sum=Sum(SIGNED_AMOUNT, default=0))["sum"]

    stated, by_then = StatementBalance.objects.filter(account=account), moved(booked_on__lte=as_of)
    first = stated.order_by("first_day", "pk").first()
    if first is None:
        return AccountBalance(account, 0, by_then, by_then, None)
    opening = first.opening - moved(booked_on__lt=first.first_day)
    begun = stated.filter(first_day__lte=as_of)
    nearest = (
        begun.filter(last_day__gte=as_of).order_by("last_day", "-pk").first() or begun.order_by("last_day", "pk").last()
    )
    balance = nearest.closing - moved(booked_on__lte=nearest.last_day) + by_then if nearest else opening + by_then
    return AccountBalance(account, opening, balance, by_then, (nearest or first).last_day)


def _line_items(as_of: date) -> Iterator[Item]:
    """What each line did at the bank, less what it and its records did in the journal."""
    links, vouchers = BankLink.objects.filter(line=OuterRef("pk")), Voucher.objects.filter(bank_line=OuterRef("pk"))
    is_plain = Q(status=Status.IGNORED) & ~Exists(links) & ~Exists(vouchers)
    passed_over = real_lines().filter(is_plain, booked_on__lte=as_of).aggregate(sum=Sum(SIGNED_AMOUNT, default=0))
    yield Item("not-billings", passed_over["sum"], address=address("bank-statements", status="ignored", until=as_of))
    is_posted_plainly = Q(status=Status.POSTED) & ~Exists(links.exclude(on=OuterRef("booked_on"))) & ~Exists(vouchers)
    lines = list(real_lines().exclude(is_plain).exclude(is_posted_plainly).order_by("booked_on", "pk"))
    linked, booked = links_of(lines), booked_by_lines([line.pk for line in lines])
    kinds: dict[str, str] = {Status.IGNORED: "not-billings", Status.WAITING: "waiting"}
    for line in lines:
        gap = line.signed_amount * (line.booked_on <= as_of)
        gap -= sum(amount for day, amount in booked[line.pk].items() if day <= as_of)
        gap -= sum(link.amount for link in linked[line.pk] if link.is_against_bank and link.on <= as_of)
        label = line.payer_name or line.remarks or line.serial
        yield Item(kinds.get(line.status, "other-day"), gap, line.booked_on, label, line.get_absolute_url())


def _record_items(movements: list[Movement]) -> Iterator[Item]:
    """A record is overdue for its line only where a statement that would show it covers its day."""
    lines = BankLine.objects.order_by("booked_on").values_list("booked_on", flat=True)
    firsts = (lines.first(), StatementBalance.objects.aggregate(first=Min("first_day"))["first"])
    first_day = min(filter(None, firsts), default=date.max)
    debits_through = max(filter(None, (last_stated_day(), lines.filter(file_type="03").last())), default=date.min)
    credits_through = max(debits_through, lines.last() or date.min)
    for row in movements:
        is_covered = row.on <= (credits_through if row.open > 0 else debits_through)
        kind = "opening" if row.on < first_day < date.max else "unconfirmed" if is_covered else "no-statement"
        yield Item(kind, -row.open, row.on, f"{row.party} {row.label}", row.address)


def _late_items(as_of: date) -> Iterator[Item]:
    late = _bank_postings().filter(voucher__in=late_vouchers().filter(belongs_on__lte=as_of, booked_on__gt=as_of))
    names = ("voucher", "voucher__belongs_on", "voucher__party_name", "voucher__memo")
    for number, day, party, memo, amount in late.values_list(*names).annotate(Sum("signed")).order_by("voucher"):
        yield Item("late", amount, day, f"{party} {memo}".strip(), address("journal", voucher=number))


def _bank_postings() -> QuerySet[Any]:
    signed = Case(When(debit="bank", then="amount"), default=-F("amount"))
    return Posting.objects.filter(Q(debit="bank") | Q(credit="bank")).annotate(signed=signed)
