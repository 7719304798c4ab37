"""What a clerk decides about a line: whose it is, what record it is, that it is not billing's, or to undo that."""

from collections.abc import Collection, Sequence
from datetime import date

from django.contrib.auth.models import User
from django.db.models import QuerySet
from django.utils.translation import gettext as _

from backoffice import audit, clock
from backoffice.errors import Code, Refused
from backoffice.locks import exclusive
from backoffice.roles import STAFF, require_role
from billing.banking.auto_matching import match_waiting, recent_payments_out, transfers_of
from billing.banking.cancellations import cancel, match_cancellations, originals_of
from billing.banking.likeness import Records, possible_for, within_reach
from billing.banking.movements import Movement, movement_of, unconfirmed
from billing.banking.payers import Payers, payer_key
from billing.banking.placing import Share, link_movement, post_shares, record_again, unlink
from billing.banking.suspense import save_lines, unplaced
from billing.models.banking import BankLine, PayerAlias
from billing.models.settlement import Adjustment, Payment
from billing.settlement.payments import reverse_payment
from contracts.models import Party

Status, Doubt = BankLine.Status, BankLine.Doubt


def rest_of(line: BankLine) -> int:
    """What is still to be placed, without its sign."""
    return abs(unplaced(line, line.links.all()))


def candidates_for(line: BankLine, payers: Payers) -> tuple[list[Movement], list[Movement]]:
    """The records that it might be, then the other unconfirmed ones of those months, nearest first."""
    (transfer,) = transfers_of([line], payers)
    near = within_reach(line.days)
    likely = possible_for(transfer, Records.of(near))
    # A slip in the year puts a record far away.
    afar = [row for row in unconfirmed() if row.open == transfer.amount and row.party.pk in transfer.party_ids]
    others = {row.key: row for row in (*afar, *near) if row.open * transfer.amount > 0}
    for row in likely:
        del others[row.key]
    return likely, sorted(others.values(), key=lambda row: (row.open != transfer.amount, abs(row.on - line.value_on)))


def hand_entered_twins(line: BankLine) -> QuerySet[Payment]:
    """Unconfirmed receipts of its very day and amount."""
    twins = [row.record.pk for row in unconfirmed(line.value_on, line.value_on) if isinstance(row.record, Payment)]
    return Payment.objects.filter(pk__in=twins, amount=line.amount, direction="in")


@exclusive()
def assign_line(*, line_id: int, party: Party, remember: bool, today: date, by: User) -> BankLine:
    line = _waiting(line_id, by)
    line = split_line(line_id=line_id, shares=[Share(party, rest_of(line))], by=by)
    has_payer = line.is_money_in and (line.payer_code or payer_key(line.payer_name))
    if remember and has_payer and Payers().candidates(line) != {party.pk}:
        same = _aliases_of(line)
        alias = same[0] if same else PayerAlias(payer_code=line.payer_code, name=line.payer_name)
        alias.party = party
        alias.save()
        match_waiting(today=today, by=by)
    return line


@exclusive()
def split_line(*, line_id: int, shares: Sequence[Share], by: User, rest_shown: int | None = None) -> BankLine:
    """Post a payment for each share. Whatever they leave of the line goes on waiting."""
    line = _waiting(line_id, by)
    if line.is_cancellation or line.is_put_back:
        raise Refused(str(Doubt.NOT_A_RECEIPT.label))
    rest = rest_of(line)
    if rest_shown not in (None, rest):
        raise Refused(_("This line has been dealt with already."), code=Code.WRONG_STATE)
    if not shares or sum(share.amount for share in shares) > rest:
        raise Refused(_("The amount can be at most %(most)s yen now.") % {"most": f"{rest:,}"}, code=Code.OVER_LIMIT)
    has_twin = bool(candidates_for(line, Payers())[0])
    post_shares([(line, share) for share in shares], is_another=has_twin or None, by=by)
    line.doubt = Doubt.REQUEUED
    save_lines([line], by=by)
    told = ", ".join(f"{share.party.code} {share.amount:,} {share.document or ''}".strip() for share in shares)
    audit.record("bank.assigned", line, by=by, after={"party": told})
    return line


@exclusive()
def link_records(*, line_id: int, keys: Collection[str], by: User) -> None:
    """The line is these records, named by `Movement.key`, so nothing more is posted for them."""
    line = _waiting(line_id, by)
    rest = unplaced(line, line.links.all())
    movements = [row for row in unconfirmed() if row.key in keys and row.open * rest > 0]
    if line.is_cancellation or not movements or len(movements) != len(set(keys)):
        raise Refused(_("That record does not fit this line, or has been linked meanwhile."), code=Code.WRONG_STATE)
    if len(movements) > 1 and abs(sum(row.open for row in movements)) > abs(rest):
        raise Refused(_("Those records come to more than the line."), code=Code.OVER_LIMIT)
    for movement in movements:
        link_movement(line, movement, min(movement.open, rest, key=abs), by=by)
    line.doubt = Doubt.REQUEUED
    save_lines([line], by=by)
    audit.record("bank.linked", line, by=by, after={"records": ", ".join(row.label for row in movements)})
    # Its cancellation may have been waiting for this.
    match_cancellations(today=clock.today(), by=by)


def link_line(*, line_id: int, payment_id: int, by: User) -> None:
    link_records(line_id=line_id, keys=[f"payment:{payment_id}"], by=by)


@exclusive()
def mark_returned(*, line_id: int, payment_id: int, by: User) -> None:
    """A transfer of ours has come back (組戻し). It never counted, so what it paid is owed again."""
    line = _waiting(line_id, by)
    payment = recent_payments_out(line).filter(pk=payment_id).first()
    if payment is None or rest_of(line) != line.amount:
        raise Refused(_("That payment does not fit this line."))
    reason = f"{_('Returned by the bank')}: {line}"
    reversal = reverse_payment(payment=payment, reason=reason, on=line.booked_on, taken_back_on=line.booked_on, by=by)
    movement_of(reversal).link_to(line, line.amount).save()
    save_lines([line], by=by)
    audit.record("bank.came-back", line, by=by, after={"payment": str(payment)})


@exclusive()
def apply_cancellation(*, line_id: int, original_id: int, today: date, by: User) -> None:
    line = _waiting(line_id, by)
    original = next((other for other in originals_of(line) if other.pk == original_id), None)
    if original is None or not line.is_cancellation:
        raise Refused(_("That transfer does not fit this cancellation."))
    cancel(line, original, today=today, by=by)


@exclusive()
def ignore_line(*, line_id: int, reason: str, by: User) -> None:
    """It is not billing's, so it comes out of suspense and is left to the accountants."""
    line = _waiting(line_id, by)
    if not reason.strip():
        raise Refused(_("Give a reason."))
    line.status, line.note = Status.IGNORED, reason.strip()[:200]
    save_lines([line], by=by)
    audit.record("bank.ignored", line, by=by, after={"reason": line.note})


@exclusive()
def requeue_line(*, line_id: int, by: User) -> None:
    """For a line that was passed over. One whose payment is reversed goes back by itself."""
    require_role(by, STAFF)
    line = BankLine.objects.get(pk=line_id)
    if (line.status, line.doubt) == (Status.WAITING, Doubt.REQUEUED):
        return
    if not can_be_requeued(line):
        raise Refused(
            _("Only a line that was marked as not billing's can go back to the queue."), code=Code.WRONG_STATE
        )
    line.status, line.note = Status.WAITING, ""
    line.doubt = Doubt.LOOKS_REPEATED if line.doubt == Doubt.LOOKS_REPEATED else Doubt.REQUEUED
    save_lines([line], by=by)
    audit.record("bank.requeued", line, by=by)


def can_be_requeued(line: BankLine) -> bool:
    return line.status == Status.IGNORED


def can_be_undone(line: BankLine) -> bool:
    return line.status in (Status.POSTED, Status.WAITING) and line.links.filter(is_undone=False).exists()


@exclusive()
def undo_line(*, line_id: int, reason: str, today: date, by: User) -> None:
    """Take back all that the line was placed as or linked to. The money then waits in suspense."""
    require_role(by, STAFF)
    line = BankLine.objects.get(pk=line_id)
    if not can_be_undone(line):
        raise Refused(_("This line has nothing to undo."), code=Code.WRONG_STATE)
    if not reason.strip():
        raise Refused(_("Give a reason."))
    placed_with = set(line.links.filter(payment__source=Payment.Source.BANK).values_list("payment__party", flat=True))
    for alias in _aliases_of(line):
        if alias.party_id in placed_with:
            # Or the payer's next transfer would go the same wrong way, unasked.
            alias.delete()
    for link in line.links.filter(is_undone=False).order_by("pk"):
        if link.adjustment and link.adjustment.kind == Adjustment.Kind.REVERSAL and link.adjustment.payment:
            again = record_again(link.adjustment.payment, booked_on=link.on, by=by)
            restoring = movement_of(again).link_to(line, -link.amount)
            for pair in (link, restoring):
                pair.is_undone = True
                pair.save()
        else:
            unlink(link, reason=reason.strip(), on=today, by=by)
    line.status, line.doubt = Status.WAITING, Doubt.REQUEUED
    save_lines([line], by=by)
    audit.record("bank.undone", line, by=by, after={"reason": reason.strip()})


def _aliases_of(line: BankLine) -> list[PayerAlias]:
    aliases = PayerAlias.objects.filter(payer_code=line.payer_code)
    return [alias for alias in aliases if payer_key(alias.name) == payer_key(line.payer_name)]


def _waiting(line_id: int, by: User) -> BankLine:
    require_role(by, STAFF)
    line = BankLine.objects.filter(pk=line_id, status=Status.WAITING).first()
    if line is None:
        raise Refused(_("This line has been dealt with already."), code=Code.WRONG_STATE)
    return line
