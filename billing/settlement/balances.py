"""What was owed on a day, by the days on which events count. For what was booked, see accounting.receivables."""

from datetime import date
from itertools import accumulate
from operator import attrgetter
from typing import Any, NamedTuple

import msgspec
from django.db.models import F, OuterRef, QuerySet, Subquery, Sum
from django.db.models.functions import Coalesce
from django.utils.translation import gettext as _

from billing.accounting.receivables import age_spans
from billing.models import Document
from billing.models.charges import heavy_fields
from billing.models.settlement import Adjustment, Allocation, Obligation, Payment
from billing.settlement.interest import interest_on
from billing.settlement.replay import RECOVERY, Debt, Part, Restored
from contracts.models import Party


def balances_on(as_of: date) -> QuerySet[Any]:
    """Obligations that had arisen by then, with `paid_then`, `written_off_then` and `owed_then`."""
    arisen = Obligation.objects.filter(obligation_on__lte=as_of)
    later = Allocation.objects.filter(on__gt=as_of).exclude(kind=RECOVERY)
    if not later.exists():
        return arisen.annotate(paid_then=F("paid"), written_off_then=F("written_off"), owed_then=F("outstanding"))

    def less_later(name: str, parts: QuerySet[Allocation]) -> Any:
        sums = parts.filter(obligation=OuterRef("pk")).values("obligation").annotate(sum=Sum("amount")).values("sum")
        return F(name) - Coalesce(Subquery(sums), 0)

    return arisen.annotate(
        paid_then=less_later("paid", later.exclude(payment=None)),
        written_off_then=less_later("written_off", later.filter(payment=None)),
    ).annotate(owed_then=F("total") - F("paid_then") - F("written_off_then"))


def open_on(as_of: date) -> QuerySet[Any]:
    return balances_on(as_of).filter(owed_then__gt=0)


def was_late(obligation: Obligation, as_of: date) -> bool:
    return obligation.due_on < min(as_of, obligation.settled_on or date.max)


def interest_by(obligation: Obligation, as_of: date) -> int:
    """All that had accrued by then, billed or not. For many, fetch their documents and allocations first."""
    if not was_late(obligation, as_of):
        return 0
    terms = (obligation.obligation_on, obligation.due_on, obligation.total, obligation.tax)
    restored = msgspec.json.decode(obligation.restored_json or "[]", type=list[Restored])
    debt = Debt(obligation.pk, (), 0, *terms, obligation.document.interest_rate, restored=restored)
    parts = (Part(debt.id, row.payment_id, row.on, row.amount, row.kind) for row in obligation.allocations.all())
    return interest_on(debt, parts, as_of)


def age_sums(as_of: date) -> dict[str, Any]:
    """Aggregates over `open_on`: `age_0` is not yet due, and `age_4` is over 90 days late."""
    sums = {f"age_{at}": Sum("owed_then", filter=span, default=0) for at, span in enumerate(age_spans(as_of))}
    return sums | {"owed": Sum("owed_then", default=0)}


class StatementRow(NamedTuple):
    on: date
    label: str
    subject: Any
    charged: int
    settled: int
    balance: int = 0


def statement_of(party: Party, direction: str, as_of: date) -> list[StatementRow]:
    """Each document as issued and each payment up to a day, with the running balance. Below zero, money is left."""
    of_queue: dict[str, Any] = {"party": party, "direction": direction}
    documents = Document.objects.filter(**of_queue).exclude(total=0).select_related("contract").defer(*heavy_fields())
    rows = [
        StatementRow(on, f"{document.title} {document.contract} {document.month:%Y-%m}", document, document.total, 0)
        for document in documents.order_by("number")
        if (on := document.obligation_on or document.issued_on) <= as_of
    ]
    payments = Payment.objects.filter(paid_on__lte=as_of, **of_queue).select_related("party").order_by("pk")
    rows += [StatementRow(row.paid_on, str(row.get_direction_display()), row, 0, row.amount) for row in payments]
    undone = Adjustment.objects.filter(payment__paid_on__lte=as_of, on__lte=as_of, **of_queue).order_by("pk")
    undone = undone.exclude(kind=Adjustment.Kind.RELEASE)
    rows += [
        StatementRow(row.on, str(row.get_kind_display()), row.payment, 0, -row.amount)
        for row in undone.select_related("payment__party")
    ]
    written_off = Allocation.objects.filter(payment=None, on__lte=as_of, **of_queue).select_related(
        "obligation__document"
    )
    rows += [StatementRow(part.on, _("Write-off"), part.obligation.document, 0, part.amount) for part in written_off]
    recovered = Allocation.objects.filter(kind=RECOVERY, on__lte=as_of, **of_queue).select_related(
        "obligation__document"
    )
    rows += [StatementRow(part.on, _("Recovery"), part.obligation.document, part.amount, 0) for part in recovered]
    rows.sort(key=attrgetter("on"))
    balances = accumulate(row.charged - row.settled for row in rows)
    return [row._replace(balance=balance) for row, balance in zip(rows, balances, strict=True)]
