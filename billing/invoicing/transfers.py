"""Moving what is unpaid of an invoice to another party, as after a merger. A manager approves it like any draft."""

from collections.abc import Sequence
from datetime import date

import msgspec
from django.contrib.auth.models import User
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from backoffice import audit
from backoffice.errors import Code, Refused
from backoffice.fonts import printable_reason
from backoffice.locks import exclusive
from backoffice.roles import MANAGERS, STAFF, require_role
from billing.models import Document, DocumentKind, Draft, Obligation, Payment, PaymentFileItem, encode_lines
from billing.settlement.payments import record_payments
from contracts.models import Party
from tariffs.rating.results import Line


def most_to_move(document: Document, on: date) -> int:
    """Nothing of an interest note, or of what a payment file is about to pay."""
    if PaymentFileItem.objects.filter(document=document, is_live=True).exists():
        return 0
    owed = Obligation.objects.filter(document=document, is_interest=False, obligation_on__lte=on)
    return owed.values_list("outstanding", flat=True).first() or 0


@exclusive()
def draft_transfer(*, document: Document, to_party: Party, amount: int, reason: str, on: date, by: User) -> Draft:
    require_role(by, STAFF)
    reason = printable_reason(reason)
    if to_party.pk == document.party_id:
        raise Refused(_("A transfer needs another party to move the balance to."))
    if Draft.objects.filter(takes_over=document).exists():
        raise Refused(_("The same request is waiting for a manager already."), code=Code.DUPLICATE)
    if not 0 < amount <= (most := most_to_move(document, on)):
        raise Refused(_("The amount can be at most %(most)s yen now.") % {"most": f"{most:,}"}, code=Code.OVER_LIMIT)
    owed = Obligation.objects.get(document=document)
    copied = ("contract_id", "schedule_id", "month", "first_day", "last_day", "direction", "tax_rate", "interest_rate")
    line = Line(gettext_noop("Balance taken over"), amount * 100, note=f"{document.names['party']['name']} {document}")
    draft = Draft.objects.create(
        kind=DocumentKind.TRANSFER,
        origin=Draft.Origin.TRANSFER,
        takes_over=document,
        party=to_party,
        total=amount,
        tax=0,
        due_on=owed.due_on,
        reason=reason,
        lines_json=encode_lines([line]),
        details_json=msgspec.json.encode({"tax": amount * owed.tax // owed.total}).decode(),
        prepared_by=by,
        **{name: getattr(document, name) for name in copied},
    )
    audit.record("draft.transfer", document, by=by, after={"to_party": to_party, "total": amount, "reason": reason})
    return draft


def outdated(drafts: Sequence[Draft], on: date) -> set[int]:
    return {draft.pk for draft in drafts if draft.takes_over and most_to_move(draft.takes_over, on) < draft.total}


def settle_taken_over(documents: Sequence[Document], *, by: User) -> None:
    """The first party's invoice is settled on that day, and keeps the interest that it has earned."""
    require_role(by, MANAGERS)
    for document in documents:
        if taken := document.takes_over:
            payment = Payment(
                party=taken.party,
                direction=taken.direction,
                document=taken,
                reference=f"MOVED-TO-{document.printed_number}",
                paid_on=document.issued_on,
                amount=document.total,
                source=Payment.Source.TRANSFER,
                account="clearing",
                note=str(document.party)[:200],
            )
            record_payments([payment], by=by)
