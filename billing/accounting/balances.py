"""Account balances, from the journal."""

from collections import Counter
from datetime import date
from typing import NamedTuple

from django.db.models import QuerySet, Sum

from billing.accounting.posting import TAX_ACCOUNTS
from billing.models.accounting import Account, Posting


class JournalLine(NamedTuple):
    account: str
    debit: int
    credit: int


def journal_lines(debit: str, credit: str, amount: int, tax: int) -> list[JournalLine]:
    """A posting as single-sided lines, with its tax in an account of its own."""

    def side(account: str) -> list[tuple[str, int]]:
        parts = (
            [(account, amount - tax), (TAX_ACCOUNTS[account], tax)] if account in TAX_ACCOUNTS else [(account, amount)]
        )
        return [part for part in parts if part[1]]

    return [
        *(JournalLine(account, yen, 0) for account, yen in side(debit)),
        *(JournalLine(account, 0, yen) for account, yen in side(credit)),
    ]


def turnover(postings: QuerySet[Posting]) -> tuple[Counter[str], Counter[str]]:
    """The debits and the credits of each account."""
    debits: Counter[str] = Counter()
    credits: Counter[str] = Counter()
    for debit, credit, amount, tax in postings.values_list("debit", "credit").annotate(Sum("amount"), Sum("tax")):
        for line in journal_lines(debit, credit, amount, tax):
            debits[line.account] += line.debit
            credits[line.account] += line.credit
    return debits, credits


class TrialRow(NamedTuple):
    """Balances are debits less credits."""

    account: Account
    opening: int
    debit: int
    credit: int

    @property
    def closing(self) -> int:
        return self.opening + self.debit - self.credit


def trial_balance(first_day: date | None, last_day: date | None) -> list[TrialRow]:
    postings = Posting.objects.filter(voucher__booked_on__lte=last_day) if last_day else Posting.objects.all()
    before = turnover(postings.filter(voucher__booked_on__lt=first_day) if first_day else postings.none())
    during = turnover(postings.filter(voucher__booked_on__gte=first_day) if first_day else postings)
    return [
        TrialRow(account, before[0][key] - before[1][key], during[0][key], during[1][key])
        for account in Account.objects.all()
        for key in [account.key]
    ]
