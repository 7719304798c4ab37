"""`verify`: everything that can be worked out again is, and whatever differs is named."""

import collections
import logging
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from itertools import islice
from typing import Any

import msgspec
import zstandard
from django.core.exceptions import ObjectDoesNotExist
from django.db.models import F, OuterRef, Subquery, Sum
from django.db.models.functions import Coalesce
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from backoffice.audit_checks import chain_findings, row_findings, seal_findings
from backoffice.bulk import batched
from backoffice.file_store import kept_findings
from backoffice.locks import snapshot
from backoffice.models import AuditEntry, Counter
from billing.accounting.posting import POSTING_FIELDS, postings_digest
from billing.charging.calculation import amounts_for
from billing.charging.pins import Pinned, digest_of, pinned_readings
from billing.closing.book_checks import ageing_findings, bank_findings
from billing.closing.kept_files import billing_files
from billing.closing.tie_out import tie_out
from billing.models.accounting import MonthClose, Posting, Voucher
from billing.models.charges import heavy_fields
from billing.models.documents import RATED, Document, DocumentKind
from billing.models.settlement import Allocation, Credit
from billing.settlement.allocations import ALLOCATED, stored_obligations
from billing.settlement.party_queue import read_ledgers
from contracts.metering.packing import unpack
from contracts.metering.series_checks import series_findings
from contracts.models import Party, SeriesRevision
from tariffs.rating import rules_for
from tariffs.rating.results import Line
from tariffs.rating.slots import Slots

logger = logging.getLogger(__name__)
BATCH = 500
MOST_FINDINGS = 200


def number_findings() -> Iterator[str]:
    for series, model in (("document", Document), ("voucher", Voucher)):
        last = Counter.objects.filter(name=series).values_list("last", flat=True).first() or 0
        numbers = set(model._default_manager.filter(number__lte=last).values_list("number", flat=True))
        for number in islice((number for number in range(1, last + 1) if number not in numbers), MOST_FINDINGS):
            yield _("%(thing)s number %(number)d is missing.") % {"thing": model._meta.verbose_name, "number": number}


def charge_findings() -> Iterator[str]:
    rated = Document.objects.filter(RATED).defer("names_json").order_by("number")
    for documents in batched(rated.iterator(BATCH), BATCH):
        pins, revisions = {}, {}
        for document in documents:
            with suppress(msgspec.MsgspecError):
                pins[document.pk] = Pinned.from_json(document.inputs_json)
        wanted = [source.revision_id for pinned in pins.values() for source in pinned.sources]
        for pk, packed in SeriesRevision.objects.filter(pk__in=wanted).values_list("pk", "packed"):
            with suppress(ValueError, zstandard.ZstdError, TypeError):
                revisions[pk] = unpack(packed)
        for document in documents:
            if difference := _recalculated(document, pins.get(document.pk), revisions):
                yield f"{document}: {difference}"


def _recalculated(document: Document, pinned: Pinned | None, revisions: Mapping[int, Slots]) -> StrOrPromise:
    try:
        stated = document.lines
    except msgspec.MsgspecError:
        pinned = None
    if pinned is None:
        return _("Its lines or its inputs cannot be read.")
    readings = pinned_readings(pinned, revisions)
    if digest_of(readings) != pinned.readings_digest:
        return _("The readings that it was calculated from have been changed or deleted.")
    lines = rules_for(pinned.facts).rate(pinned.facts, readings).lines
    if stated and _is_penalty_cover(stated[-1]):
        lines.append(stated[-1])
    if [line.figures for line in lines] != [line.figures for line in stated]:
        return _("Its lines are not what its inputs give.")
    total, tax = amounts_for(pinned.facts, lines)
    if (total, tax) != document.standing_amounts:
        return _("Its total or tax is not what its inputs give: %(total)s and %(tax)s yen.") % {
            "total": f"{total:,}",
            "tax": f"{tax:,}",
        }
    return ""


def _is_penalty_cover(line: Line) -> bool:
    """The one line that rating does not give. Every rated line has a quantity."""
    return line.quantity is None and (line.amount_sen or 0) < 0


def billed_findings() -> Iterator[str]:
    corrections = (
        Document.objects.filter(original=OuterRef("pk")).values("original").annotate(sum=Sum("total")).values("sum")
    )
    invoices = Document.objects.filter(kind=DocumentKind.INVOICE).annotate(
        net=F("total") + Coalesce(Subquery(corrections), 0)
    )
    for invoice in invoices.exclude(net=Coalesce(F("standing__total"), 0)).defer(*heavy_fields()):
        yield _("%(document)s: the record of its billed period does not match its corrections.") % {"document": invoice}


def settlement_findings() -> Iterator[str]:
    for parties in batched(Party.objects.order_by("pk"), BATCH):
        party_ids = [party.pk for party in parties]
        ledgers, stored = read_ledgers(party_ids), stored_obligations(party_ids)
        expected: dict[int, list[Any]] = defaultdict(list)
        found: dict[int, list[Any]] = defaultdict(list)
        for (party_id, direction), ledger in ledgers.items():
            for debt_id in ledger.debts:
                keys = {"document_id": debt_id, "party_id": party_id, "direction": direction}
                standing = ledger.standing(debt_id, stored.get(debt_id, {}).get("accrued_through"))
                expected[party_id].append(tuple(sorted((keys | standing).items())))
            expected[party_id] += [*ledger.settled.parts, *ledger.settled.left_over.items()]
        for row in stored.values():
            found[row["party_id"]].append(tuple(sorted(row.items())))
        for rows in (
            Allocation.objects.values_list("party_id", *ALLOCATED),
            Credit.objects.values_list("party_id", "payment_id", "amount"),
        ):
            for party_id, *values in rows.filter(party_id__in=party_ids):
                found[party_id].append(tuple(values))
        for party in parties:
            if collections.Counter(expected[party.pk]) != collections.Counter(found[party.pk]):
                yield _("The balances of %(party)s are not what its documents and payments give.") % {"party": party}


def journal_findings() -> Iterator[str]:
    for vouchers in batched(Voucher.objects.order_by("pk").values_list("pk", "digest").iterator(2000), 2000):
        postings = defaultdict(list)
        rows = Posting.objects.filter(voucher_id__gte=vouchers[0][0], voucher_id__lte=vouchers[-1][0]).order_by("pk")
        for number, *values in rows.values_list("voucher_id", *POSTING_FIELDS):
            postings[number].append(values)
        for number, digest in vouchers:
            if postings_digest(postings[number]) != digest:
                yield _("The lines of voucher #%(number)d have been changed.") % {"number": number}
    for tie in tie_out():
        if tie.difference:
            sums = {"account": tie.account.key, "journal": f"{tie.journal:,}", "records": f"{tie.records:,}"}
            yield (
                _("The account %(account)s is %(journal)s yen in the journal, but %(records)s yen in its records.")
                % sums
            )


def close_findings() -> Iterator[str]:
    for close in MonthClose.objects.filter(head_sequence__gt=0):
        if not AuditEntry.objects.filter(sequence=close.head_sequence, hash=close.head_hash).exists():
            yield _("The audit chain no longer has the head that the close of %(month)s printed.") % {"month": close}
    for digest, name in billing_files():
        yield from kept_findings(digest, name)


CHECKS: dict[str, tuple[StrOrPromise, Callable[[], Iterator[str]]]] = {
    "chain": (_("The audit chain"), chain_findings),
    "seals": (_("Documents, payments and vouchers against their seals"), seal_findings),
    "rows": (_("Master data, rates, roles, requests, drafts, bank lines and payment files"), row_findings),
    "numbers": (_("Consecutive numbers"), number_findings),
    "series": (_("Stored half-hours and their files"), series_findings),
    "charges": (_("Every issued charge, calculated again"), charge_findings),
    "billed": (_("Billed periods"), billed_findings),
    "settlement": (_("Settlement, replayed"), settlement_findings),
    "journal": (_("The journal and its control accounts"), journal_findings),
    "bank": (_("The bank account against the bank's lines"), bank_findings),
    "ageing": (_("Each party's balance and ageing, and closed months' figures"), ageing_findings),
    "closes": (_("Closes and kept files"), close_findings),
}


def run_check(key: str) -> list[str]:
    """On one snapshot, so that work going on meanwhile is neither held up nor taken for a difference."""
    label, check = CHECKS[key]
    findings: list[str] = []
    try:
        with snapshot():
            findings.extend(map(str, islice(check(), MOST_FINDINGS)))
    except (LookupError, ValueError, TypeError, ArithmeticError, AssertionError, ObjectDoesNotExist) as error:
        logger.info("check %s stopped", key, exc_info=True)
        findings.append(
            _("%(check)s: the records are too damaged to check (%(why)s).") % {"check": label, "why": repr(error)}
        )
    return findings


def verify() -> list[str]:
    return [finding for key in CHECKS for finding in run_check(key)]
