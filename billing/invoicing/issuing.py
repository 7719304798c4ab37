"""Turning approved drafts into numbered documents, with everything that must happen in the same transaction."""

from collections.abc import Sequence
from datetime import date
from itertools import pairwise

import msgspec
from django.contrib.auth.models import User
from django.db.models import OuterRef, Subquery
from django.utils.translation import gettext as _

from backoffice import audit
from backoffice.bulk import insert_many
from backoffice.errors import Code, Refused
from backoffice.locks import exclusive
from backoffice.numbering import take_numbers
from backoffice.roles import MANAGERS, require_role
from backoffice.watched import require_unaltered
from billing.accounting.documents import post_documents
from billing.accounting.purchase_tax import Treatments
from billing.invoicing.correction_reasons import correction_reasons
from billing.invoicing.drafting import standing_dates
from billing.invoicing.penalty_cover import mark_covered_charges
from billing.invoicing.printed_names import names_for
from billing.invoicing.transfers import settle_taken_over
from billing.models import BilledPeriod, Charge, CompanyProfile, Document, DocumentKind, Draft, Paper
from billing.models.penalties import Penalty
from billing.settlement.allocations import join_queues
from billing.settlement.bank_accounts import waiting_accounts
from billing.settlement.replay import RULES
from tariffs.calendars import Calendars

COPIED = tuple(field.attname for field in Paper._meta.fields)


@exclusive()
def issue(drafts: Sequence[Draft], *, by: User, on: date) -> list[Document]:
    require_role(by, MANAGERS)
    if not drafts:
        return []
    require_unaltered(*drafts)
    company, calendars = CompanyProfile.current(), Calendars()
    documents, waiting, reasons = [], waiting_accounts(), correction_reasons(drafts)
    for number, draft in zip(take_numbers("document", len(drafts)), drafts, strict=True):
        document = Document(
            number=number,
            issued_on=on,
            approved_by=by,
            settlement_rules=RULES,
            names_json=msgspec.json.encode(names_for(draft, company, waiting)).decode(),
            **{name: getattr(draft, name) for name in COPIED},
        )
        document.party, document.contract, document.schedule = draft.party, draft.contract, draft.schedule
        document.reason = draft.reason or reasons.get(draft.pk, "")
        if document.obligation_on is None:
            document.obligation_on, document.due_on = _dates_on_approval(draft, on, calendars)
        documents.append(document)
    treatments = Treatments(documents)
    for document in documents:
        document.input_tax = treatments.input_tax(document)
    insert_many(documents)
    audit.record_many(map(_issued, documents), by=by)

    pairs = list(zip(drafts, documents, strict=True))
    _record_billed_periods(pairs)
    _settle_charges(pairs)
    for draft, document in pairs:
        if draft.origin == Draft.Origin.PENALTY:
            Penalty.objects.filter(draft=draft).update(draft=None, document=document)
    mark_covered_charges(documents)
    post_documents(documents, by=by)
    Draft.objects.filter(pk__in=[draft.pk for draft in drafts]).delete()
    join_queues(documents, by=by)
    settle_taken_over(documents, by=by)
    return documents


def _dates_on_approval(draft: Draft, on: date, calendars: Calendars) -> tuple[date, date | None]:
    if draft.total <= 0:
        return on, None
    if draft.original_id and draft.direction == "out" and draft.is_rated:
        # Drafted by format 1, which did not give the operator's increases their dates.
        return standing_dates(draft.original_id)
    if draft.kind == DocumentKind.TRANSFER:
        return on, max(draft.due_on or on, calendars.bank_day_from(on))
    by_tariff = draft.charge.obligation_on if draft.kind == DocumentKind.INVOICE and draft.charge else None
    obligation_on = max(on, by_tariff or on, draft.agreed_on or on)
    return obligation_on, calendars.due_on(obligation_on, draft.days_to_pay)


def _issued(document: Document) -> audit.Event:
    after = {
        "document": document.kind,
        "party": document.party.code,
        "contract": document.contract.code,
        "first_day": document.first_day,
        "total": document.total,
        "tax": document.tax,
    }
    return audit.Event("document.issued", document, after=after, seal=True)


def _record_billed_periods(pairs: Sequence[tuple[Draft, Document]]) -> None:
    corrected = BilledPeriod.objects.filter(
        pk__in=[document.original_id for _draft, document in pairs if document.original_id]
    )
    corrected_ids = set(corrected.values_list("pk", flat=True))
    # Deleted and inserted, because one period may be moving onto the day where another began.
    corrected.delete()
    rows = []
    for draft, document in pairs:
        has_lost_its_days = draft.is_cancellation and draft.origin == Draft.Origin.MONTH_END
        if (document.kind == DocumentKind.INVOICE or document.original_id in corrected_ids) and not has_lost_its_days:
            rows.append(_standing(document))
    insert_many(rows)
    for contract_id, schedule_id in {
        (draft.contract_id, draft.schedule_id) for draft, _document in pairs if draft.group
    }:
        standing = BilledPeriod.objects.filter(contract_id=contract_id, schedule_id=schedule_id).order_by("first_day")
        for earlier, later in pairwise(standing):
            if earlier.period & later.period:
                raise Refused(
                    _("%(period)s would be billed twice. Calculate its month again.") % {"period": later},
                    code=Code.DUPLICATE,
                )


def _standing(document: Document) -> BilledPeriod:
    kept = ("party_id", "contract_id", "schedule_id", "direction", "month", "first_day", "last_day", "agreed_on")
    return BilledPeriod(
        invoice_id=document.original_id or document.pk,
        latest=document,
        total=document.standing_amounts.total,
        tax=document.standing_amounts.tax,
        cancelled_fingerprint=document.fingerprint if document.is_cancellation else "",
        **{name: getattr(document, name) for name in kept},
    )


def _settle_charges(pairs: Sequence[tuple[Draft, Document]]) -> None:
    same_period = {name: OuterRef(name) for name in ("contract_id", "schedule_id", "first_day")}
    Charge.objects.filter(pk__in=[draft.charge_id for draft, _document in pairs if draft.charge_id]).update(
        status=Charge.Status.ISSUED, invoice_id=Subquery(BilledPeriod.objects.filter(**same_period).values("pk"))
    )
    cancelled = [draft.original_id for draft, _document in pairs if draft.origin == Draft.Origin.CANCELLATION]
    Charge.objects.filter(invoice_id__in=cancelled).exclude(status=Charge.Status.BLOCKED).update(
        status=Charge.Status.CANCELLED
    )
