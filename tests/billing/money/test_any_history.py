"""Any history, entered in any order, against a model of the bank that shares no code with the product.

The model knows what each line at the bank really is. Statements and hand-made records reach the books late and in any
order, and a clerk places waiting lines truthfully. Every open day is checked after every step, so a closed day was
checked before it was closed, and from then on only has to stay put. `TAKUSO_HISTORIES=300` plays that many new ones.
"""

import io
import os
from collections import Counter, defaultdict
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date, timedelta
from random import Random

from django.db import transaction
from django.db.models import Sum
from hypothesis import Phase, given, note, settings
from hypothesis import strategies as st

from backoffice.errors import Refused
from billing.accounting.batches import write_journal
from billing.accounting.late_bookings import move_back
from billing.accounting.receivables import ageing_entries, booked_ageing, party_balances
from billing.banking import bank_lines
from billing.banking.movements import unconfirmed
from billing.banking.payment_files import approve_file, confirm_file, propose_file
from billing.banking.placing import Share
from billing.banking.reconciliation import reconcile
from billing.closing.month_close import close_month, reopen_month
from billing.closing.verification import verify
from billing.invoicing.cancellation import can_be_cancelled, draft_cancellation
from billing.invoicing.month_end import calculate_month
from billing.models import AgeingEntry, BankLine, Credit, Deposit, Document, Obligation, Payment, Posting, Voucher
from billing.settlement.deposits import offset_deposit, receive_deposit
from billing.settlement.requests import LARGEST_FEE, most_for
from tariffs.periods import DAY, add_months
from tests.billing.money.steps import P1, P2, load, set_kw
from tests.factories import (
    accrue,
    allow_request,
    approve_all,
    make_ancillary,
    make_contract,
    make_fuel_prices,
    make_user,
    pay,
    store_series,
)

HISTORIES = int(os.environ.get("TAKUSO_HISTORIES", "0"))
STEPS = 50
APRIL, OPENING = date(2025, 4, 1), 5_000_000
NAMES, STRANGER = {"P1": P1, "P2": P2}, "ﾀﾞﾚｶ"
# Each control account's direction and whether it holds interest notes, then each account that has only one side.
CONTROL = {
    "receivable": ("in", False),
    "interest_receivable": ("in", True),
    "payable": ("out", False),
    "interest_payable": ("out", True),
}
SIDES = {"advance_received": -1, "advance_paid": 1, "deposit_held": -1}


@dataclass(eq=False)
class Move:
    """One line at the bank, and the truth about it."""

    serial: int
    kind: str
    on: date
    value_on: date
    amount: int
    name: str
    # Whose money it is, without the sign.
    shares: dict = field(default_factory=dict)
    # The day that a clerk gives its records, if it has any, and what a refund comes out of.
    recorded_on: date | None = None
    source: object = None
    # The payment file that it pays. Confirming that is its record.
    file_id: int | None = None
    # The cancellation or return that follows it, and the other way round.
    taken_back_by: "Move | None" = None
    takes_back: "Move | None" = None
    is_loaded: bool = False
    is_recorded: bool = False
    was_undone: bool = False

    @property
    def awaits_record(self):
        return bool(self.recorded_on) and not self.is_recorded

    def row(self):
        category = 19 if self.kind == "cancellation" else 11
        return (
            str(self.on),
            self.amount,
            self.name,
            {"serial": self.serial, "value": str(self.value_on), "category": category},
        )


def running(changes, day):
    return sum(amount for on, amount in changes.items() if on <= day)


class History:
    def __init__(self, seed, parties):
        self.chance, self.parties = Random(seed), parties
        self.clerk, self.manager = make_user("tanto", "clerk"), make_user("kacho", "manager")
        self.contracts = {code: make_ancillary(f"K-{code}", party=party) for code, party in parties.items()}
        self.purchase = make_contract("S1", "surplus-purchase", party=parties["P1"], contract_kw=100_000)
        self.today, self.moves = date(2025, 5, 1), []
        # What each closed month showed at its close.
        self.closed = {}
        # After a reopening, late bookings stand on this day until they are moved back.
        self.late_until = APRIL

    def play(self):
        weights = {
            self.invoice: 5,
            self.cancel_invoice: 1,
            self.accrue: 1,
            self.write_off: 2,
            self.set_off: 1,
            self.receipt: 6,
            self.deposit: 1,
            self.payment_out: 3,
            self.refund: 4,
            self.not_billings: 1,
            self.offset: 1,
            self.move_credit: 1,
            self.load_a_day: 9,
            self.record: 6,
            self.place: 6,
            self.undo: 2,
            self.close: 4,
            self.reopen: 2,
            self.move_back: 1,
            self.payment_file: 3,
        }
        for step in self.chance.choices(list(weights), list(weights.values()), k=STEPS):
            self.today += DAY * self.chance.choice([0, 0, 1, 2, 3, 12])
            self.take(step)
        self.today += DAY * 15
        for step in (self.load_a_day, self.record):
            while self.take(step):
                pass
        # A return can only be placed after its payment.
        for move in [*self.moves, *self.moves]:
            self.take(self.place, move)
        self.take(self.move_back)
        self.check_all_is_placed()

    def take(self, step, *subject):
        if told := step(*subject):
            note(f"{self.today} {step.__name__}: {told}")
            self.check()
        return told

    def any_of(self, things):
        things = list(things)
        return self.chance.choice(things) if things else None

    def some_of(self, most):
        return self.chance.choice([most, self.chance.randint(1, most)])

    @property
    def first_open(self):
        return add_months(max(self.closed), 1) if self.closed else APRIL

    @property
    def last_taken_back(self):
        """Changes of allocation are booked no earlier, so before it only each party's net balance is sure."""
        return max((move.on for move in self.moves if move.takes_back and move.is_loaded), default=APRIL)

    # What happens at the bank.

    def happen(self, kind, amount, name, *, after=0, **truth):
        on = self.today + DAY * after
        self.moves.append(move := Move(len(self.moves) + 1, kind, on, on, amount, name, **truth))
        return move

    def new_amount(self, *sizes):
        """No two are alike, or nobody could tell which record a line is."""
        while True:
            amount = self.chance.choice(sizes) + self.chance.randrange(5000)
            if all(abs(move.amount) != amount for move in self.moves):
                return amount

    def name_of(self, code):
        return self.chance.choice([NAMES[code], NAMES[code], STRANGER])

    def slipped(self, day):
        return day + DAY * self.chance.choice([0, 0, 0, -9, -2, 1, 4])

    def receipt(self):
        code, amount = self.any_of(NAMES), self.new_amount(5000, 50_000, 120_000)
        move = self.happen("receipt", amount, self.name_of(code), shares={code: amount})
        move.value_on -= DAY * self.chance.choice([0, 0, 1, 3])
        if self.chance.random() < 0.5:
            move.recorded_on = self.slipped(move.value_on)
        if self.chance.random() < 0.25:
            part = self.chance.randrange(1, amount)
            move.shares = {"P1": part, "P2": amount - part}
            move.recorded_on = move.recorded_on and move.value_on
        if self.chance.random() < 0.25:
            move.taken_back_by = self.happen("cancellation", -amount, "", after=self.any_of([0, 2, 8]), takes_back=move)
            move.taken_back_by.value_on = move.value_on
        return move

    def deposit(self):
        code, amount = self.any_of(NAMES), self.new_amount(1000)
        return self.happen(
            "deposit", amount, self.name_of(code), shares={code: amount}, recorded_on=self.slipped(self.today)
        )

    def payment_file(self):
        # It is refused on a bank holiday, and when nothing is owed.
        with suppress(Refused):
            file, _left_out = propose_file(due_by=self.today + DAY * 60, pay_on=self.today, by=self.clerk)
            if all(abs(move.amount) != file.total for move in self.moves):
                approve_file(file_id=file.pk, today=self.today, by=self.manager)
                return self.payment_out(file)
        return None

    def payment_out(self, file=None):
        amount = file.total if file else self.new_amount(40_000, 110_000)
        truth = {"shares": {"P1": amount}, "recorded_on": self.slipped(self.today), "file_id": file and file.pk}
        move = self.happen("payment", -amount, self.any_of(["", P1]), **truth)
        if self.chance.random() < 0.3:
            name, after = self.name_of("P1"), self.any_of([1, 8])
            move.taken_back_by = self.happen("return", amount, name, after=after, takes_back=move)
        return move

    def not_billings(self):
        return self.happen("other", self.new_amount(1) * self.any_of([1, -1]), "ﾘｿｸ")

    def refund(self):
        """Ours is approved and then paid. A seller's can arrive before anyone has asked for it."""
        source = self.any_of([*self.spare_payments(), *Deposit.objects.order_by("pk")])
        kind = "deposit-refund" if isinstance(source, Deposit) else "refund"
        if not (most := source and most_for(kind, source, self.today)):
            return None
        amount, code = self.some_of(most), source.party.code
        if any(abs(move.amount) == amount and move.kind.endswith("refund") for move in self.moves):
            return None
        sign = 1 if kind == "refund" and source.direction == "out" else -1
        truth = {"shares": {code: amount}, "source": source, "recorded_on": self.today}
        move = self.happen(kind, sign * amount, self.name_of(code), after=self.any_of([0, 1, 6]), **truth)
        if sign < 0 or self.chance.random() < 0.5:
            self.record(move)
        return move

    def spare_payments(self):
        """Nobody gives away money until the bank has confirmed it and it is known what it is."""
        lines = self.lines()
        known = [
            lines[move.serial].pk
            for move in self.moves
            if move.is_loaded and move.kind in ("receipt", "payment") and self.is_placed(move, lines)
            if not (move.taken_back_by or move.awaits_record)
        ]
        credits = Credit.objects.filter(payment__bank_links__line__in=known).order_by("payment")
        promised = [move.source for move in self.moves if move.awaits_record]
        return [credit.payment for credit in credits if credit.payment not in promised]

    # What the office does.

    def load_a_day(self):
        if not (on := self.any_of(move.on for move in self.moves if not move.is_loaded and move.on < self.today)):
            return None
        moves = [move for move in self.moves if move.on == on]
        opening = OPENING + sum(move.amount for move in self.moves if move.on < on)
        load(*(move.row() for move in moves), opening=opening)
        for move in moves:
            move.is_loaded = True
            if move.file_id and not move.is_recorded:
                # Its debit confirms it.
                move.is_recorded, move.recorded_on = True, move.on
        return [move.serial for move in moves]

    def record(self, move=None):
        if not (move := move or self.any_of(move for move in self.moves if move.awaits_record)):
            return None
        for code, amount in move.shares.items():
            if move.kind == "deposit":
                ground = {"contract": self.contracts[code], "ground": "new-connection"}
                receive_deposit(amount=amount, on=move.recorded_on, by=self.clerk, **ground)
            elif move.file_id:
                confirm_file(file_id=move.file_id, paid_on=move.recorded_on, by=self.clerk)
            elif not move.source:
                direction = "in" if move.amount > 0 else "out"
                pay(self.parties[code], move.recorded_on, amount, direction=direction)
            elif most_for(move.kind, move.source, self.today) >= amount:
                move.recorded_on = self.today
                allow_request(move.kind, move.source, amount, self.today)
            else:
                # A new purchase has used the overpayment up, so the seller's money is just money received.
                move.kind, move.recorded_on, move.source = "receipt", None, None
                return move
        move.is_recorded = True
        return move

    def lines(self):
        return {int(line.serial): line for line in BankLine.objects.all()}

    def records_of(self, move):
        """Those that no line has confirmed. The clerk knows them by their party and amount."""
        sign = 1 if move.amount > 0 else -1
        return [
            row
            for row in unconfirmed()
            if move.is_recorded and row.amount == sign * move.shares.get(row.party.code, 0)
            if isinstance(row.record, Payment) == (move.kind in ("receipt", "payment"))
        ]

    def is_placed(self, move, lines):
        line = lines[move.serial]
        if line.status != "posted":
            return line.status != "waiting"
        payments = [link.payment for link in line.links.filter(is_undone=False) if link.payment]
        if move.kind == "return":
            return not payments
        return move.kind != "receipt" or {row.party.code: row.amount for row in payments} == move.shares

    def place(self, move=None):
        lines = self.lines()
        move = move or self.any_of(move for move in self.moves if move.is_loaded and not self.is_placed(move, lines))
        if not move or move.kind == "cancellation":
            return None
        line, by = lines[move.serial], self.clerk
        if line.status == "cancelled" and (records := self.records_of(move)):
            for row in records:
                allow_request("reversal", row.record, 1, self.today)
            move.is_recorded, move.recorded_on = False, None
            return move
        if self.is_placed(move, lines):
            return None
        if line.status == "posted":
            return self.undo(move)
        if move.kind == "other":
            bank_lines.ignore_line(line_id=line.pk, reason="利息", by=by)
        elif move.kind == "return":
            if not (payment := bank_lines.recent_payments_out(line).first()):
                return None
            bank_lines.mark_returned(line_id=line.pk, payment_id=payment.pk, by=by)
        elif move.is_recorded:
            bank_lines.link_records(line_id=line.pk, keys=[row.key for row in self.records_of(move)], by=by)
        elif move.kind == "receipt":
            for code, amount in move.shares.items():
                bank_lines.split_line(line_id=line.pk, shares=[Share(self.parties[code], amount)], by=by)
            # The clerk has dealt with it, and does not enter it as well.
            move.recorded_on = None
        else:
            return self.record(move)
        return move

    def undo(self, move=None):
        lines = self.lines()
        posted = (move for move in self.moves if move.is_loaded and lines[move.serial].status == "posted")
        if move := move or self.any_of(posted):
            # It is refused once some of the money has been refunded.
            with suppress(Refused):
                bank_lines.undo_line(line_id=lines[move.serial].pk, reason="確認", today=self.today, by=self.clerk)
                move.was_undone = True
                return move
        return None

    def invoice(self):
        """Or a correction, up or down, if that month has been billed."""
        month = self.any_of(first for at in range(9) if add_months(first := add_months(APRIL, at), 1) <= self.today)
        contract, size = self.any_of([*self.contracts.values(), self.purchase]), self.chance.randint(1, 3)
        if contract == self.purchase:
            make_fuel_prices(month)
            store_series(contract, "notified", month, 1000)
            store_series(contract, "metered", month, 1000 + 4 * size)
        else:
            set_kw(contract, 500 * size)
        calculate_month(month=month, contract_ids=[contract.pk], by=self.clerk)
        return self.approve()

    def approve(self):
        return [(row.number, row.contract.code, str(row.month), row.total) for row in approve_all(self.today)]

    def cancel_invoice(self):
        if invoice := self.any_of(filter(can_be_cancelled, Document.objects.order_by("number"))):
            draft_cancellation(original=invoice, reason="誤請求", by=self.clerk)
        return self.approve()

    def accrue(self):
        accrue(self.today)
        return ["accrued", *self.approve()]

    def ask(self, kind, subject, **details):
        if most := subject and most_for(kind, subject, self.today):
            amount = self.some_of(min(most, LARGEST_FEE) if details.get("ground") == "bank-fee" else most)
            return subject, allow_request(kind, subject, amount, self.today, **details).amount, details
        return None

    def write_off(self):
        if owed := self.any_of(Obligation.objects.filter(outstanding__gt=0).order_by("pk")):
            ground = self.any_of(["", "bank-fee", "bad-debt"]) if owed.direction == "in" else ""
            return self.ask("write-off", owed.document, ground=ground)
        return None

    def set_off(self):
        return self.ask("set-off", self.parties["P1"])

    def move_credit(self):
        payment = self.any_of(self.spare_payments())
        other = next(party for party in self.parties.values() if not payment or party != payment.party)
        return self.ask("transfer", payment, to_party=other)

    def offset(self):
        if deposit := self.any_of(Deposit.objects.order_by("pk")):
            with suppress(Refused):
                offset_deposit(deposit=deposit, amount=700, on=self.today, by=self.clerk)
                return deposit
        return None

    def close(self):
        month = self.first_open
        if add_months(month, 1) > self.today:
            return None
        self.check_the_past()
        close_month(month=month, today=self.today, despite_open_items=True, by=self.manager)
        self.closed[month] = self.figures_of(month)
        return month

    def reopen(self):
        if not self.closed:
            return None
        self.check_the_past()
        month, self.late_until = max(self.closed), max(self.late_until, self.first_open)
        reopen_month(month=month, reason="記帳漏れ", by=self.manager)
        del self.closed[month]
        return month, self.chance.random() < 0.5 and self.move_back()

    def move_back(self):
        self.late_until = APRIL
        return [move_back(by=self.manager)]

    # What must hold.

    def expected_bank(self):
        """By day: the bank's own movements, apart from the listed items."""
        lines, changes = self.lines(), Counter()
        for move in self.moves:
            line = lines.get(move.serial)
            status = line and line.status
            if status == "waiting":
                # A credit is in suspense, unless it may be recorded already.
                is_held_back = line.doubt == "may-be-recorded"
                assert not is_held_back or any(other.is_recorded or other.taken_back_by for other in self.moves)
                assert is_held_back or move.amount < 0 or move.was_undone or not move.is_recorded, "booked twice"
                changes[move.on] += move.amount * (move.amount > 0 and not is_held_back)
            elif status == "ignored":
                assert move.kind == "other" or move.awaits_record, f"passed over: {move}"
            elif status:
                assert move.kind != "other"
                changes[move.on] += move.amount
            # A record stands on its own day until its line confirms it. One can outlive a line that is cancelled.
            if move.is_recorded and (status in (None, "waiting") or (status == "cancelled" and self.records_of(move))):
                changes[move.recorded_on] += move.amount
        return changes

    def check(self):
        books = defaultdict(Counter)
        names = ("voucher__party", "voucher__booked_on", "debit", "credit", "amount")
        for party_id, on, debit, credit, amount in Posting.objects.values_list(*names):
            for account, signed in ((debit, amount), (credit, -amount)):
                books[account, None if account in ("bank", "suspense") else party_id][on] += signed
        aged, owed = defaultdict(Counter), defaultdict(Counter)
        for row in AgeingEntry.objects.all():
            aged[row.direction, row.is_interest, row.party_id][row.booked_on] += row.amount
            owed[row.document_id][row.booked_on] += row.amount
        for account, (direction, is_interest) in CONTROL.items():
            for party in self.parties.values():
                sign, ageing = 1 if direction == "in" else -1, aged[direction, is_interest, party.pk]
                assert Counter({on: sign * yen for on, yen in books[account, party.pk].items()}) == ageing
        bank, start = self.expected_bank(), max(self.first_open, self.late_until)
        for day in sorted({max(start, on) for changes in (bank, *books.values()) for on in (start, *changes)}):
            assert running(books["bank", None], day) == running(bank, day), f"the bank on {day}"
            if day < self.last_taken_back:
                continue
            for document_id, changes in owed.items():
                assert running(changes, day) >= 0, f"more came off document {document_id} by {day} than was on it"
            for (account, _party), changes in books.items():
                assert SIDES.get(account, 0) * running(changes, day) >= 0, f"{account} is overdrawn on {day}"
        self.check_take_backs()

    def check_take_backs(self):
        standing = Voucher.objects.filter(moved_by=None).exclude(memo__endswith="（計上日訂正の戻し）")
        first = {}
        names = ("kind", "payment", "document", "document__original", "booked_on")
        rows = list(standing.values_list(*names))
        for kind, payment_id, document_id, original_id, on in rows:
            if kind == "payment" or (document_id and not original_id):
                first[payment_id, document_id] = on
        for kind, payment_id, _document_id, original_id, on in rows:
            if kind == "reversal" or original_id:
                assert on >= first.get((payment_id, original_id), on), f"a {kind} on {on} comes too early"

    def figures_of(self, month):
        last_day = add_months(month, 1) - DAY
        write_journal(out := io.BytesIO(), "generic", Voucher.objects.filter(booked_on__lte=last_day))
        return out.getvalue(), [
            (
                sorted(booked_ageing(ageing_entries(day).filter(direction=direction), day), key=str),
                party_balances(direction, as_of=day),
            )
            for day in (month + timedelta(days=14), last_day)
            for direction in ("in", "out")
        ]

    def check_the_past(self):
        for month, figures in self.closed.items():
            assert self.figures_of(month) == figures, f"{month} has moved"
        assert reconcile(self.first_open - DAY).unexplained == reconcile(self.today).unexplained == 0

    def check_all_is_placed(self):
        self.check_the_past()
        assert not BankLine.objects.filter(status="waiting").exists() and unconfirmed() == []
        ours, journal = Counter(), Counter()
        for move in self.moves:
            ours[max(move.on, self.first_open)] += move.amount * (move.kind != "other")
        for side, sign in (("debit", 1), ("credit", -1)):
            postings = Posting.objects.filter(**{side: "bank"}).values_list("voucher__booked_on")
            for on, amount in postings.annotate(Sum("amount")):
                journal[max(on, self.first_open)] += sign * amount
        assert journal == ours
        counted = Payment.objects.exclude(source__in=["deposit", "set-off", "transfer"]).exclude(
            adjustments__kind="reversal"
        )
        assert sorted(counted.values_list("party__code", "paid_on", "amount")) == sorted(
            (code, move.value_on, amount)
            for move in self.moves
            if move.kind in ("receipt", "payment") and not move.taken_back_by
            for code, amount in move.shares.items()
        )
        days = sorted({move.on for move in self.moves})
        for day in [*self.chance.sample(days, min(4, len(days))), self.today]:
            found = reconcile(day)
            assert (found.unexplained, found.to_act_on) == (0, 0)
            assert not days or found.bank == OPENING + sum(move.amount for move in self.moves if move.on <= day)
        assert verify() == []


def test_the_books_follow_the_bank_through_any_history(p1, p2):
    @settings(max_examples=HISTORIES or 6, derandomize=not HISTORIES, phases=[Phase.explicit, Phase.generate])
    @given(st.integers(0, 2**32))
    def check(seed):
        with transaction.atomic():
            History(seed, {"P1": p1, "P2": p2}).play()
            transaction.set_rollback(True)

    check()
