"""Checks that the books follow the bank, and that the past stays put."""

from collections import Counter
from collections.abc import Iterator
from datetime import date

from django.db.models import Exists, OuterRef, Q, Sum
from django.db.models.functions import Coalesce
from django.utils.translation import gettext as _

from billing.accounting.posting import standing_closes
from billing.accounting.receivables import accounts_for
from billing.banking.movements import unconfirmed
from billing.banking.reconciliation import reconcile
from billing.closing.month_close import figures_digest
from billing.closing.tie_out import party_differences
from billing.models import AgeingEntry, BankLine, BankLink, Payment, Posting
from billing.models.banking import SIGNED_AMOUNT
from contracts.models import Party
from tariffs.periods import Period


def bank_findings() -> Iterator[str]:
    month_ends = [Period.of_month(month).last_day for month in standing_closes().values_list("month", flat=True)]
    for day in (*month_ends[-1:], date.max):
        if unexplained := reconcile(day).unexplained:
            yield _("The bank account differs from the bank's lines by %(amount)s yen that nothing explains.") % {
                "amount": f"{unexplained:,}"
            }
    posted = BankLine.objects.filter(status=BankLine.Status.POSTED).annotate(placed=Coalesce(Sum("links__amount"), 0))
    for line in posted.exclude(placed=SIGNED_AMOUNT):
        yield _("The bank line %(line)s is posted, but its records come to another amount.") % {"line": line}
    yield from _booked_twice()


def _booked_twice() -> Iterator[str]:
    """A payment that a line made by itself, beside a record of the same money. Format 1 set no `booked_on`."""
    expected = {
        (row.party.pk, row.on, row.open): row
        for row in unconfirmed()
        if not (isinstance(row.record, Payment) and (row.record.is_another or row.record.replaces_id))
    }
    made = Payment.objects.filter(
        Exists(BankLink.objects.filter(payment=OuterRef("pk"), line__status=BankLine.Status.POSTED)),
        source=Payment.Source.BANK,
        booked_on__isnull=False,
        is_another=None,
        replaces=None,
        paid_on__in={day for _party, day, _amount in expected},
    )
    for payment in made.select_related("party"):
        if twin := expected.get((payment.party_id, payment.paid_on, payment.signed_amount)):
            names = {"payment": payment, "record": twin.label}
            yield _("One transfer seems to be booked twice: as %(payment)s, and as %(record)s.") % names


def ageing_findings() -> Iterator[str]:
    yield from (tie.message() for tie in party_differences())
    for direction in ("in", "out"):
        for key, is_interest in (("receivable", False), ("interest_receivable", True)):
            for party_id, day in _days_that_differ(direction, key, is_interest):
                names = {"party": Party.objects.get(pk=party_id), "day": day}
                yield _("The ageing of %(party)s and its control account move differently on %(day)s.") % names
    for close in standing_closes().exclude(figures_digest=""):
        if close.figures_digest != figures_digest(close.month):
            yield _("The balances or the ageing of %(month)s have changed since it was closed.") % {"month": close}


def _days_that_differ(direction: str, key: str, is_interest: bool) -> list[tuple[int, date]]:
    (account,), sign = accounts_for(direction, [key]), 1 if direction == "in" else -1
    moved: Counter[tuple[int, date]] = Counter()
    postings = Posting.objects.filter(Q(debit=account) | Q(credit=account))
    for party_id, day, debit, amount in postings.values_list("voucher__party", "voucher__booked_on", "debit").annotate(
        Sum("amount")
    ):
        moved[party_id, day] += sign * (amount if debit == account else -amount)
    entries = AgeingEntry.objects.filter(direction=direction, is_interest=is_interest)
    for party_id, day, amount in entries.values_list("party", "booked_on").annotate(Sum("amount")):
        moved[party_id, day] -= amount
    return sorted(place for place, amount in moved.items() if amount)
