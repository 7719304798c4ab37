"""保証金 (アンシラリー 31): taken up to a cap, offset against arrears, topped up and refunded. It earns no interest."""

from datetime import date, timedelta
from typing import Any, NamedTuple

from django.contrib.auth.models import User
from django.db.models import Exists, F, OuterRef, Q, QuerySet, Sum
from django.utils.translation import gettext as _

from backoffice import audit
from backoffice.errors import Code, Refused
from backoffice.locks import exclusive
from backoffice.roles import STAFF, require_role
from billing.accounting.posting import MEMOS, Entry, post, posting
from billing.charging.facts import FactFinder
from billing.models.accounting import Voucher
from billing.models.deposits import Deposit, DepositMovement
from billing.models.settlement import Obligation, Payment
from billing.settlement.payments import record_payments
from billing.settlement.signals import money_recorded
from contracts.billing_periods import Cut
from contracts.dossier import load_dossiers
from contracts.models import Contract, ContractChange
from tariffs.book import RateBook, plain_version
from tariffs.models import ScheduleVersion
from tariffs.periods import Period, add_months

# The expected charge is the highest in these days, so that capacity about to be connected counts.
LOOK_AHEAD = timedelta(days=92)
RECENTLY = timedelta(days=366)
REMIND_BEFORE = timedelta(days=30)


class Cap(NamedTuple):
    monthly: int
    months: int
    years: int

    @property
    def amount(self) -> int:
        return self.monthly * self.months


def cap_of(contract: Contract, on: date) -> Cap:
    book, dossier = RateBook(), load_dossiers([contract.pk])[contract.pk]
    first = max(on, contract.ancillary_starts_on or contract.starts_on)
    days = Period(first, first + LOOK_AHEAD) & contract.term
    for schedule_id in dossier.schedule_ids:
        schedule, version = book.schedules[schedule_id], book.version_on(schedule_id, first)
        if days and version and (terms := schedule.rules.deposit_terms(plain_version(version))):
            finder = FactFinder(dossier, schedule, Cut(days, days, first.replace(day=1)), book, {})
            facts = finder.find()
            if finder.problems:
                raise Refused(*(problem.message() for problem in finder.problems), code=Code.INCOMPLETE)
            return Cap(int(schedule.rules.monthly_amount(facts)), terms.months, terms.years)
    raise Refused(
        _("%(contract)s has no charge that a deposit can secure on that day.") % {"contract": contract},
        code=Code.WRONG_STATE,
    )


def deposit_balance(deposit: Deposit) -> int:
    return deposit.movements.aggregate(held=Sum("amount"))["held"] or 0


def with_balances() -> QuerySet[Any]:
    return Deposit.objects.select_related("contract", "party").annotate(balance=Sum("movements__amount"))


def due_for_refund(today: date) -> QuerySet[Any]:
    soon = today + REMIND_BEFORE
    later = ContractChange.objects.filter(
        contract=OuterRef("contract"), starts_on__range=(OuterRef("received_on"), soon)
    )
    handed = later.filter(party__isnull=False).exclude(party=OuterRef("party"))
    return with_balances().filter(
        Q(expires_on__lte=soon) | Q(contract__terminated_on__lte=soon) | Exists(handed), balance__gt=0
    )


def arrears_of(deposit: Deposit, on: date) -> int:
    late = Obligation.objects.filter(
        party=deposit.party, document__contract=deposit.contract, direction="in", due_on__lt=on
    )
    return late.aggregate(owed=Sum("outstanding"))["owed"] or 0


@exclusive()
def receive_deposit(*, contract: Contract, ground: str, amount: int, on: date, token: str = "", by: User) -> Deposit:
    require_role(by, STAFF)
    if known := _recorded(token):
        return known.deposit
    _check_ground(contract, ground, on)
    cap = _check_cap(contract, amount, on)
    expires_on = add_months(on, 12 * cap.years) + timedelta(days=on.day - 1)
    deposit = Deposit.objects.create(
        contract=contract, party=contract.holder_on(on), ground=ground, received_on=on, expires_on=expires_on
    )
    _move(deposit, DepositMovement.Kind.RECEIPT, amount, on, by, token=token)
    return deposit


@exclusive()
def top_up_deposit(*, deposit: Deposit, amount: int, on: date, token: str = "", by: User) -> None:
    require_role(by, STAFF)
    if _recorded(token):
        return
    if not deposit.received_on <= on < deposit.expires_on:
        raise Refused(_("The day is outside the time that this deposit is held."))
    _check_cap(deposit.contract, amount, on)
    _move(deposit, DepositMovement.Kind.TOP_UP, amount, on, by, token=token)


@exclusive()
def offset_deposit(*, deposit: Deposit, amount: int, on: date, token: str = "", by: User) -> None:
    """It counts as a payment on that day, earmarked to the contract."""
    require_role(by, STAFF)
    if _recorded(token):
        return
    held_then = deposit.movements.filter(on__lte=on).aggregate(held=Sum("amount"))["held"] or 0
    most = min(held_then, deposit_balance(deposit), arrears_of(deposit, on))
    if not 0 < amount <= most:
        message = _("At most %(most)s yen can be offset: the lower of the deposit and the contract's arrears.")
        raise Refused(message % {"most": f"{most:,}"}, code=Code.OVER_LIMIT)
    payment = Payment(
        party=deposit.party,
        contract=deposit.contract,
        reference=f"DEPOSIT-{deposit.pk}-{deposit.movements.count()}",
        paid_on=on,
        amount=amount,
        source=Payment.Source.DEPOSIT,
    )
    record_payments([payment], by=by)
    _move(deposit, DepositMovement.Kind.OFFSET, -amount, on, by, token=token, payment=payment)


def restore_offset(*, payment: Payment, by: User) -> None:
    """If a reversed payment came from a deposit, the deposit has it back."""
    require_role(by, STAFF)
    for offset in payment.deposit_movements.filter(kind=DepositMovement.Kind.OFFSET):
        _move(offset.deposit, DepositMovement.Kind.OFFSET_REVERSED, payment.amount, offset.on, by, payment=payment)


def refund_deposit(*, deposit: Deposit, amount: int, on: date, by: User) -> None:
    """Only an approved request calls this."""
    require_role(by, STAFF)
    _move(deposit, DepositMovement.Kind.REFUND, -amount, on, by)


def cancel_receipt(*, receipt: DepositMovement, on: date, by: User) -> DepositMovement:
    """The bank has taken the transfer back. The caller has checked that this much is still held."""
    require_role(by, STAFF)
    return _move(receipt.deposit, DepositMovement.Kind.CANCELLED, -receipt.amount, on, by)


def _recorded(token: str) -> DepositMovement | None:
    return DepositMovement.objects.filter(token=token).first() if token else None


def _check_cap(contract: Contract, amount: int, on: date) -> Cap:
    cap = cap_of(contract, on)
    # The most that is held on any day from then on, as the day may be in the past.
    moved = list(DepositMovement.objects.filter(deposit__contract=contract).values_list("on", "amount"))
    days = {max(on, day) for day, _amount in moved}
    held = max((sum(yen for day, yen in moved if day <= until) for until in days), default=0)
    if not 0 < amount <= cap.amount - held:
        message = _("The cap is %(months)d × %(monthly)s = %(cap)s yen, and %(held)s yen is held already.")
        yen = {"monthly": cap.monthly, "cap": cap.amount, "held": held}
        raise Refused(
            message % ({"months": cap.months} | {name: f"{value:,}" for name, value in yen.items()}),
            code=Code.OVER_LIMIT,
        )
    return cap


def _check_ground(contract: Contract, ground: str, on: date) -> None:
    if ground == Deposit.Ground.ARREARS:
        was_late = Q(outstanding__gt=0) | Q(settled_on__gt=F("due_on"))
        # アンシラリー 31: arrears of this charge, not of another tariff's.
        versions = ScheduleVersion.objects.select_related("schedule")
        secured = {row.schedule_id for row in versions if row.schedule.rules.deposit_terms(plain_version(row))}
        owed = Obligation.objects.filter(party=contract.holder_on(on), direction="in", schedule_id__in=secured)
        if not owed.filter(was_late, due_on__lt=on).exists():
            raise Refused(_("The party had no arrears of this charge by that day."), code=Code.WRONG_STATE)
    elif not contract.generators.filter(connected_on__range=(on - RECENTLY, on + LOOK_AHEAD)).exists():
        raise Refused(
            _("No generator was connected in the year before that day, or is about to be."), code=Code.WRONG_STATE
        )


def _move(deposit: Deposit, kind: str, amount: int, on: date, by: User, **fields: Any) -> DepositMovement:
    movement = DepositMovement.objects.create(deposit=deposit, kind=kind, amount=amount, on=on, **fields)
    audit.record(f"deposit.{kind}", movement, by=by, after={"amount": amount, "on": on}, seal=True)
    # An offset is booked by its payment.
    if movement.payment is None:
        memo = f"{MEMOS[Voucher.Kind.DEPOSIT][amount < 0]} {deposit.contract}"
        post(
            [Entry(Voucher.Kind.DEPOSIT, on, deposit.party_id, memo, [posting("in", "bank", "deposit_held", amount)])],
            by=by,
        )
        if kind != DepositMovement.Kind.CANCELLED:
            money_recorded.send(DepositMovement, records=[movement], by=by)
    return movement
