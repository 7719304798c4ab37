"""A line's own vouchers: what waits in suspense (仮受金), and what puts a linked record on the bank's day."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Sequence
from datetime import date

from django.contrib.auth.models import User
from django.db.models.functions import Coalesce

from backoffice.bulk import among, update_many
from backoffice.roles import STAFF, require_role
from billing.accounting.posting import MEMOS, Entry, post, posting
from billing.models import BankLine, BankLink, Posting, Voucher

Status, Doubt = BankLine.Status, BankLine.Doubt
# Booking one of these could book the same money twice.
MAY_BE_IN_THE_BOOKS = (Doubt.MAY_BE_RECORDED, Doubt.ENTERED_BY_HAND, Doubt.LOOKS_REPEATED)
STATE = ("status", "doubt", "note", "payment", "cancels", "in_suspense", "predates_suspense")


def links_of(lines: Iterable[BankLine]) -> dict[int, list[BankLink]]:
    by_line = defaultdict(list)
    links = BankLink.objects.filter(line_id__in=among(line.pk for line in lines))
    for link in links.select_related("payment").order_by("pk"):
        by_line[link.line_id].append(link)
    return by_line


def unplaced(line: BankLine, links: Iterable[BankLink]) -> int:
    return line.signed_amount - sum(link.amount for link in links)


def booked_by_lines(line_ids: Collection[int]) -> dict[int, Counter[date]]:
    """What each line's own vouchers have put into the bank account, by their own days."""
    booked: dict[int, Counter[date]] = defaultdict(Counter)
    for line_id, day, debit, amount in Posting.objects.filter(voucher__bank_line__in=among(line_ids)).values_list(
        "voucher__bank_line", Coalesce("voucher__belongs_on", "voucher__booked_on"), "debit", "amount"
    ):
        booked[line_id][day] += amount if debit == "bank" else -amount
    return booked


def save_lines(lines: Sequence[BankLine], *, by: User) -> None:
    """After any change to lines or their links: work out each one's status, and book what now differs."""
    require_role(by, STAFF)
    links, booked = links_of(lines), booked_by_lines([line.pk for line in lines])
    entries = []
    for line in lines:
        _restate(line, links[line.pk])
        changes = _wanted(line, links[line.pk])
        changes.subtract(booked[line.pk])
        # A move between two closed days comes to nothing on the first open one, but is needed if they are reopened.
        for day, amount in sorted(changes.items()):
            if amount:
                memo = f"{MEMOS[Voucher.Kind.SUSPENSE][amount < 0]} {line.payer_name}".strip()
                postings = [posting("in", "bank", "suspense", amount)]
                entries.append(Entry(Voucher.Kind.SUSPENSE, day, None, memo, postings, bank_line_id=line.pk))
    # A payment can pass from one line to another.
    BankLine.objects.filter(pk__in=among(line.pk for line in lines)).update(payment=None)
    update_many(lines, STATE)
    post(entries, by=by)


def _restate(line: BankLine, links: Sequence[BankLink]) -> None:
    rest = unplaced(line, links)
    if line.status == Status.POSTED and rest:
        line.status, line.doubt = Status.WAITING, Doubt.REQUEUED
    elif line.status == Status.WAITING and not rest:
        line.status, line.predates_suspense = Status.POSTED, False
        line.doubt = Doubt.ENTERED_BY_HAND if line.doubt == Doubt.ENTERED_BY_HAND else ""
    is_one_payment = len(links) == 1 and not rest
    line.payment_id = links[0].payment_id if is_one_payment and links[0].is_whole else None
    is_unplaced_credit = line.status == Status.WAITING and rest > 0 and line.doubt not in MAY_BE_IN_THE_BOOKS
    # The bank has taken the money, although its payment can no longer be reversed.
    is_stuck = line.status == Status.WAITING and line.doubt == Doubt.REFUNDED
    is_held = is_unplaced_credit or is_stuck or line.status in (Status.CANCELLED, Status.CANCELLATION)
    line.in_suspense = rest if is_held and not line.predates_suspense else 0


def _wanted(line: BankLine, links: Sequence[BankLink]) -> Counter[date]:
    """With its records' own vouchers, this makes the bank account move once, on the bank's day."""
    wanted = Counter({line.booked_on: line.in_suspense + sum(link.amount for link in links)})
    for link in links:
        if link.is_against_bank:
            wanted[link.on] -= link.amount
    return wanted
