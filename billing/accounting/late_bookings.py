"""What was booked late because its month was closed, and moving it back once that month is open again."""

from datetime import date

from django.contrib.auth.models import User
from django.db.models import QuerySet, Sum

from backoffice import audit
from backoffice.locks import exclusive
from backoffice.roles import MANAGERS, require_role
from billing.accounting.posting import POSTING_FIELDS, Entry, Owed, first_open_day, late_vouchers, post
from billing.models.accounting import AgeingEntry, Posting, Voucher

MOVED, TAKEN_BACK = "（計上日訂正）", "（計上日訂正の戻し）"


def movable_vouchers(before: date = date.max) -> QuerySet[Voucher]:
    """Late vouchers that could now stand on an earlier day, which comes before a given one."""
    first_open = first_open_day()
    movable = late_vouchers().filter(booked_on__gt=first_open, belongs_on__lt=before)
    return movable if first_open < before else movable.none()


@exclusive()
def move_back(*, by: User) -> int:
    """Each is taken back where it stands and booked on its own day, or the first open day if that is still closed.

    All go together, as they lean on each other: a payment must not move to before the invoice that it pays.
    """
    require_role(by, MANAGERS)
    first_open = first_open_day()
    vouchers = list(movable_vouchers().prefetch_related("postings").order_by("number"))
    entries = [entry for voucher in vouchers for entry in _moved(voucher, first_open)]
    late = AgeingEntry.objects.filter(belongs_on__isnull=False, booked_on__gt=first_open)
    for party_id, booked_on, belongs_on, *owed in late.values_list(
        "party_id", "booked_on", "belongs_on", *Owed._fields[:-1]
    ).annotate(Sum("amount")):
        assert belongs_on is not None
        entry, change = Entry(Voucher.Kind.ADVANCE, belongs_on, party_id, "", []), Owed._make(owed)
        entries.append(entry._replace(owed=[change._replace(amount=-change.amount)], booked_on=booked_on))
        entries.append(entry._replace(owed=[change], booked_on=max(belongs_on, first_open)))
    post(entries, by=by)
    if vouchers:
        audit.record("month.moved-back", by=by, after={"vouchers": len(vouchers)})
    return len(vouchers)


def _moved(voucher: Voucher, first_open: date) -> list[Entry]:
    def copy(line: Posting, **changes: str) -> Posting:
        return Posting(**{name: getattr(line, name) for name in POSTING_FIELDS} | changes)

    lines = sorted(voucher.postings.all(), key=lambda line: line.pk)
    memo = voucher.memo.removesuffix(MOVED)
    again = Entry(
        voucher.kind,
        voucher.own_day,
        voucher.party_id,
        memo + MOVED,
        [copy(line) for line in lines],
        document_id=voucher.document_id,
        payment_id=voucher.payment_id,
        bank_line_id=voucher.bank_line_id,
        moves_id=voucher.pk,
        booked_on=max(voucher.own_day, first_open),
    )
    swapped = [copy(line, debit=line.credit, credit=line.debit) for line in lines]
    return [
        again._replace(memo=memo + TAKEN_BACK, postings=swapped, booked_on=voucher.booked_on),
        again,
    ]
