"""Give stored bank lines their links, and stored vouchers their ageing. Nothing is booked."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import date
from typing import Any

from django.db import migrations
from django.db.models import Q

# Each control account's direction, and whether it holds interest notes.
CONTROL = {
    "receivable": ("in", False),
    "interest_receivable": ("in", True),
    "payable": ("out", False),
    "interest_payable": ("out", True),
}
BATCH = 500


def link_lines(apps: Any, _editor: Any) -> None:
    lines, link = apps.get_model("billing", "BankLine").objects, apps.get_model("billing", "BankLink")
    reversed_ = apps.get_model("billing", "Adjustment").objects.filter(kind="reversal").values("payment_id")
    lines.filter(doubt="returned").update(is_put_back=True)
    # The money of a payment that was reversed is still at the bank.
    lines.filter(status="posted", payment_id__in=reversed_).update(status="waiting", doubt="requeued", payment=None)
    lines.filter(status__in=["waiting", "cancelled", "cancellation"]).update(predates_suspense=True)
    lines.filter(status="ignored", doubt="not-a-receipt", note="").update(predates_suspense=True)
    posted = lines.filter(status="posted").values_list("pk", "payment_id", "amount", "payment__paid_on")
    links = [link(line_id=pk, payment_id=payment_id, amount=amount, on=on) for pk, payment_id, amount, on in posted]
    link.objects.bulk_create(links, BATCH)


def age_vouchers(apps: Any, _editor: Any) -> None:
    entry = apps.get_model("billing", "AgeingEntry")
    party_ids = sorted(set(apps.get_model("billing", "Obligation").objects.values_list("party_id", flat=True)))
    for start in range(0, len(party_ids), BATCH):
        queues = _read_queues(apps, party_ids[start : start + BATCH])
        entry.objects.bulk_create([entry(**row) for queue in queues for row in queue.entries()], BATCH)


class _Queue:
    """One party's postings to one control account, shared out among its obligations.

    Format 1 did not record which invoice a past posting was for. Each goes where the present allocations suggest, or
    else to the oldest. Every day's total is exact, and so is each obligation's balance on the last day.
    """

    def __init__(self) -> None:
        self.obligations: dict[int, dict[str, Any]] = {}
        self.allocated: dict[date, Counter[int]] = defaultdict(Counter)
        self.postings: dict[tuple[Any, ...], int] = defaultdict(int)
        self.billed: Counter[int] = Counter()
        self.owed: Counter[int] = Counter()

    def entries(self) -> Iterator[dict[str, Any]]:
        booked_on = None
        for (booked_on, _number, belongs_on, document_id, original_id), amount in sorted(self.postings.items()):
            if document_id in self.obligations:
                shares = Counter({document_id: amount})
            elif document_id:
                shares = self._decrease(original_id, -amount)
            else:
                shares = self._settlement(belongs_on or booked_on, amount)
            if document_id:
                self.billed.update(shares)
            self.owed.update(shares)
            yield from self._rows(shares, booked_on, belongs_on)
        now = Counter({pk: row["outstanding"] for pk, row in self.obligations.items()})
        now.subtract(self.owed)
        yield from self._rows(now, booked_on, None) if booked_on else ()

    def _decrease(self, original_id: int, amount: int) -> Counter[int]:
        chain = [pk for pk, row in self.obligations.items() if original_id in (pk, row["document__original_id"])]
        return self._share(-amount, [(pk, self.billed[pk]) for pk in sorted(chain, reverse=True)])

    def _settlement(self, day: date, amount: int) -> Counter[int]:
        if amount < 0:
            suggested = [(pk, min(yen, self.owed[pk])) for pk, yen in self.allocated[day].items()]
            return self._share(amount, suggested, [(pk, self.owed[pk]) for pk in self.obligations])
        overpaid = [(pk, -self.owed[pk]) for pk in self.obligations]
        return self._share(
            amount, overpaid, [(pk, self.billed[pk] - self.owed[pk]) for pk in reversed(self.obligations)]
        )

    def _share(self, amount: int, *choices: list[tuple[int, int]]) -> Counter[int]:
        """Each choice lists obligations with the most that each can take. The last one listed takes any rest."""
        shares: Counter[int] = Counter()
        sign, rest, pk = (1 if amount > 0 else -1), abs(amount), next(iter(self.obligations))
        for pk, most in (pair for choice in choices for pair in choice):
            taken = max(0, min(rest, most - abs(shares[pk])))
            shares[pk], rest = shares[pk] + sign * taken, rest - taken
            if not rest:
                break
        shares[pk] += sign * rest
        return shares

    def _rows(self, shares: Counter[int], booked_on: date, belongs_on: date | None) -> Iterator[dict[str, Any]]:
        for pk, amount in shares.items():
            if amount:
                kept = {name: self.obligations[pk][name] for name in ("party_id", "direction", "is_interest", "due_on")}
                yield kept | {"document_id": pk, "booked_on": booked_on, "belongs_on": belongs_on, "amount": amount}


def _read_queues(apps: Any, party_ids: list[int]) -> list[_Queue]:
    def table(name: str) -> Any:
        return apps.get_model("billing", name).objects

    queues: dict[tuple[int, str, bool], _Queue] = defaultdict(_Queue)
    names = ("document_id", "document__original_id", "party_id", "direction", "is_interest", "due_on", "outstanding")
    for row in (
        table("Obligation").filter(party_id__in=party_ids).order_by("obligation_on", "due_on", "pk").values(*names)
    ):
        queues[row["party_id"], row["direction"], row["is_interest"]].obligations[row["document_id"]] = row
    for *key, pk, day, amount in (
        table("Allocation")
        .filter(party_id__in=party_ids)
        .order_by("pk")
        .values_list("party_id", "direction", "obligation__is_interest", "obligation_id", "on", "amount")
    ):
        queues[key[0], key[1], key[2]].allocated[day][pk] += amount
    postings = table("Posting").filter(Q(debit__in=CONTROL) | Q(credit__in=CONTROL), voucher__party_id__in=party_ids)
    of_voucher = ("party_id", "booked_on", "number", "belongs_on", "document_id", "document__original_id")
    for debit, credit, amount, party_id, *voucher in postings.values_list(
        "debit", "credit", "amount", *(f"voucher__{name}" for name in of_voucher)
    ):
        for account, signed in ((debit, amount), (credit, -amount)):
            if account in CONTROL:
                direction, is_interest = CONTROL[account]
                queues[party_id, direction, is_interest].postings[tuple(voucher)] += (
                    signed if direction == "in" else -signed
                )
    return list(queues.values())


class Migration(migrations.Migration):
    dependencies = [("billing", "0005_shipped_accounts_and_labels")]
    operations = [
        migrations.RunPython(link_lines, migrations.RunPython.noop),
        migrations.RunPython(age_vouchers, migrations.RunPython.noop),
    ]
