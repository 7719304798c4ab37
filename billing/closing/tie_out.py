"""Each control account beside the records that it sums up."""

from collections import Counter
from typing import Any, NamedTuple

from django.db.models import F, Q, QuerySet, Sum
from django.utils.translation import gettext as _
from django_stubs_ext import StrOrPromise

from billing.accounting.balances import trial_balance
from billing.accounting.posting import MIRRORED, TAX_ACCOUNTS
from billing.models.accounting import Account
from billing.models.deposits import DepositMovement
from billing.models.documents import Document
from billing.models.settlement import Adjustment, Credit, Obligation, Payment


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
    balances = {row.account.key: row for row in trial_balance(None, None)}
    expected: dict[str, tuple[int, StrOrPromise]] = {}
    bank = _sum(DepositMovement.objects.filter(payment=None), "amount")
    for direction, sign in (("in", 1), ("out", -1)):
        obligations = Obligation.objects.filter(direction=direction)
        unbilled = F("accrued") - F("billed") - F("waived")
        figures_of_queue = {
            "receivable": (_sum(obligations.filter(is_interest=False), "outstanding"), _("Unpaid documents")),
            "interest_receivable": (
                _sum(obligations.filter(is_interest=True), "outstanding"),
                _("Unpaid interest notes"),
            ),
            "interest_accrued": (_sum(obligations, unbilled), _("Interest accrued, less billed and waived")),
            "advance_received": (-_sum(Credit.objects.filter(direction=direction), "amount"), _("Left over")),
        }
        for key, (amount, source) in figures_of_queue.items():
            expected[key if sign > 0 else MIRRORED[key]] = (sign * amount, source)
        # Two sums, because each has an index and their union has none.
        trade = Counter[str]()
        for kind in (Q(kind="invoice"), Q(original__gt=0, original__kind="invoice")):
            sums = {name: Sum(name, default=0) for name in ("total", "tax")}
            trade.update(Document.objects.filter(kind, direction=direction).aggregate(**sums))
        revenue = "sales" if sign > 0 else "purchases"
        expected[revenue] = (-sign * (trade["total"] - trade["tax"]), _("Issued documents, less tax"))
        expected[TAX_ACCOUNTS[revenue]] = (-sign * trade["tax"], _("Tax on issued documents"))
        paid = Payment.objects.filter(direction=direction).exclude(source=Payment.Source.DEPOSIT)
        bank += sign * (_sum(paid, "amount") - _sum(Adjustment.objects.filter(payment__in=paid), "amount"))
        if sign > 0:
            from_deposits = Adjustment.objects.filter(kind="refund", payment__source=Payment.Source.DEPOSIT)
            bank -= _sum(from_deposits, "amount")
    expected["bank"] = (bank, _("Payments and deposits, less reversals and refunds"))
    expected["deposit_held"] = (-_sum(DepositMovement.objects.all(), "amount"), _("Deposits held"))
    return [Tie(row.account, row.closing, *expected[key]) for key, row in balances.items() if key in expected]


def _sum(rows: QuerySet[Any], what: Any) -> int:
    return int(rows.aggregate(sum=Sum(what))["sum"] or 0)
