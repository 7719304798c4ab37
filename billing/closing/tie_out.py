"""Each control account beside the records that it sums up, as a whole and party by party."""

from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

from django.db.models import F, Q, QuerySet, Sum
from django.db.models.functions import Coalesce
from django.utils.translation import gettext as _
from django_stubs_ext import StrOrPromise

from billing.accounting.balances import trial_balance
from billing.accounting.posting import MIRRORED, TAX_ACCOUNTS
from billing.accounting.receivables import party_balances
from billing.models import (
    Account,
    Adjustment,
    AgeingEntry,
    Allocation,
    BankLine,
    BankLink,
    Credit,
    DepositMovement,
    Document,
    Obligation,
    Payment,
)
from billing.models.settlement import AT_THE_BANK
from billing.settlement.replay import BANK_FEE, RECOVERY
from contracts.models import Party

Expected = dict[str, tuple[int, StrOrPromise]]


class Tie(NamedTuple):
    account: Account
    journal: int
    records: int
    source: StrOrPromise

    @property
    def difference(self) -> int:
        return self.journal - self.records


def tie_out() -> list[Tie]:
    """Each control account beside its sub-ledger, over all time, as debits less credits."""
    expected: Expected = {
        **_of_queues("in", 1),
        **_of_queues("out", -1),
        **_of_trade(),
        "bank": (_at_the_bank(), _("Payments, deposits and money in suspense, less reversals and refunds")),
        "suspense": (-_sum(BankLine.objects.exclude(in_suspense=0), "in_suspense"), _("Transfers that wait")),
        "clearing": (0, _("Set-offs and transfers, which come to nothing")),
        "deposit_held": (-_sum(DepositMovement.objects.all(), "amount"), _("Deposits held")),
    }
    rows = trial_balance(None, None)
    return [Tie(row.account, row.closing, *expected[row.account.key]) for row in rows if row.account.key in expected]


class PartyTie(NamedTuple):
    party: Party
    account: str
    journal: int
    records: int
    ageing: int

    def message(self) -> str:
        sums = {"journal": f"{self.journal:,}", "records": f"{self.records:,}", "ageing": f"{self.ageing:,}"}
        message = _(
            "%(party)s, %(account)s: the journal has %(journal)s yen, the records %(records)s, the ageing %(ageing)s."
        )
        return message % (sums | {"party": self.party, "account": self.account})


def party_differences() -> Iterator[PartyTie]:
    """Totals can agree while one party has another's money."""
    for direction in ("in", "out"):
        for key, is_interest in (("receivable", False), ("interest_receivable", True)):
            of_account: dict[str, Any] = {"direction": direction, "is_interest": is_interest}
            records = _by_party(Obligation.objects.filter(**of_account), "outstanding")
            ageing = _by_party(AgeingEntry.objects.filter(**of_account), "amount")
            yield from _differing(direction, key, records, ageing)
        left_over = _by_party(Credit.objects.filter(direction=direction), -F("amount"))
        yield from _differing(direction, "advance_received", left_over, left_over)


def _differing(direction: str, key: str, records: Counter[int], ageing: Counter[int]) -> Iterator[PartyTie]:
    journal = party_balances(direction, [key])
    differing = [pk for pk in {*journal, *records, *ageing} if not journal[pk] == records[pk] == ageing[pk]]
    account = key if direction == "in" else MIRRORED[key]
    for party in Party.objects.filter(pk__in=differing):
        yield PartyTie(party, account, journal[party.pk], records[party.pk], ageing[party.pk])


def _of_queues(direction: str, sign: int) -> Expected:
    obligations = Obligation.objects.filter(direction=direction)
    unbilled = F("accrued") - F("billed") - F("waived")
    figures = {
        "receivable": (_sum(obligations.filter(is_interest=False), "outstanding"), _("Unpaid documents")),
        "interest_receivable": (_sum(obligations.filter(is_interest=True), "outstanding"), _("Unpaid interest notes")),
        "interest_accrued": (_sum(obligations, unbilled), _("Interest accrued, less billed and waived")),
        "advance_received": (-_sum(Credit.objects.filter(direction=direction), "amount"), _("Left over")),
    }
    return {key if sign > 0 else MIRRORED[key]: (sign * amount, source) for key, (amount, source) in figures.items()}


def _of_trade() -> Expected:
    sold, bought = _issued("in"), _issued("out")
    taxed = Allocation.objects.exclude(kind="")
    fees = _sum(taxed.filter(kind=BANK_FEE), F("amount") - F("tax"))
    taken_back = _sum(taxed.exclude(kind=RECOVERY), "tax") - _sum(taxed.filter(kind=RECOVERY), "tax")
    return {
        "sales": (sold["tax"] - sold["total"] + fees, _("Issued documents, less tax and bank fees")),
        TAX_ACCOUNTS["sales"]: (taken_back - sold["tax"], _("Tax on issued documents, less write-offs")),
        "purchases": (bought["total"] - bought["tax"], _("Issued documents, less input tax")),
        TAX_ACCOUNTS["purchases"]: (bought["tax"], _("The deductible share of the tax on issued documents")),
    }


def _issued(direction: str) -> Counter[str]:
    trade = Counter[str]()
    # Two sums, because each has an index and their union has none.
    for kind in (Q(kind="invoice"), Q(original__gt=0, original__kind="invoice")):
        tax = Coalesce("input_tax", "tax") if direction == "out" else F("tax")
        sums = Document.objects.filter(kind, direction=direction).aggregate(
            whole=Sum("total", default=0), taxes=Sum(tax, default=0)
        )
        trade.update(total=sums["whole"], tax=sums["taxes"])
    return trade


def _at_the_bank() -> int:
    bank = _sum(DepositMovement.objects.filter(payment=None), "amount")
    bank += _sum(BankLine.objects.exclude(in_suspense=0), "in_suspense")
    bank += _sum(BankLink.objects.filter(is_against_bank=False), "amount")
    for direction, sign in (("in", 1), ("out", -1)):
        paid = Payment.objects.filter(AT_THE_BANK, direction=direction)
        undone = Q(kind=Adjustment.Kind.REVERSAL, payment__in=paid) | Q(
            kind=Adjustment.Kind.REFUND, direction=direction
        )
        bank += sign * (_sum(paid, "amount") - _sum(Adjustment.objects.filter(undone), "amount"))
    return bank


def _by_party(rows: QuerySet[Any], what: Any) -> Counter[int]:
    return Counter(dict(rows.values_list("party").annotate(sum=Sum(what)).order_by()))


def _sum(rows: QuerySet[Any], what: Any) -> int:
    return int(rows.aggregate(sum=Sum(what))["sum"] or 0)
