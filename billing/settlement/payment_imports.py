"""Loading a file of payments: all of it, or none."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import date, timedelta
from typing import Any, NamedTuple

from django.contrib.auth.models import User
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from backoffice import audit
from backoffice.bulk import among, batched
from backoffice.errors import Fault, FileRefused
from backoffice.forms import YenField
from backoffice.import_result import Loaded, PreviewRow
from backoffice.locks import exclusive
from backoffice.roles import STAFF, require_role
from backoffice.tables.cells import BadCell, narrow, parse_date, parse_moment, quoted, split_date
from backoffice.tables.input_files import InputFile, open_tables
from backoffice.tables.records import Sheet, find_sheets
from billing.models.documents import Document
from billing.models.settlement import Adjustment, Payment
from billing.settlement.payments import earmark_problem, figures_of, other_figures, questions_about, record_payments
from contracts.files.imports import MOST_PREVIEWED
from contracts.files.widgets import Codes, choice_reader, read_code
from contracts.models import Contract, Party

HEADINGS: dict[str, list[StrOrPromise]] = {
    "party": [_("Party"), "契約者コード", "取引先", "取引先コード", "party code"],
    "reference": [_("Reference"), "入金番号", "照会番号", "伝票番号", "ref"],
    "paid_on": [_("Payment date"), "入金日", "支払日", "日付", "date"],
    "amount": [_("Amount"), "入金額", "支払額"],
    "direction": [_("Direction"), "区分", "入出金区分", "入払区分", "入出金", "収支"],
    "contract": [_("Earmarked to"), _("Contract"), "契約コード", "contract code"],
    "note": [_("Note"), "摘要", "memo"],
    "invoice": [_("Invoice to pay first"), "充当先請求書"],
}
REQUIRED = ("party", "reference", "paid_on", "amount")
# A scheduled transfer may be dated ahead. Any further is a slip in the year.
FURTHEST_AHEAD = timedelta(days=366)


class ReadPayments(NamedTuple):
    """What the files say, before it is compared with the stored payments."""

    rows: list[tuple[Sheet, int, Payment]]
    notes: list[str]
    faults: list[Fault]


def preview_payments(files: Sequence[InputFile], *, today: date) -> Loaded:
    return _plan(_read_files(files, today), today)[1]


def load_payments(files: Sequence[InputFile], *, today: date, by: User) -> Loaded:
    require_role(by, STAFF)
    read = _read_files(files, today)
    with exclusive():
        payments, outcome = _plan(read, today)
        record_payments(payments, by=by)
        if payments:
            names = ", ".join(file.name for file in files)
            audit.record("import.payments", names, by=by, after={"added": len(payments)})
    return outcome


def payment_rows() -> Iterator[tuple[Any, ...]]:
    """As a file that loads again."""
    paths = {"party": "party__code", "contract": "contract__code", "invoice": "document__number"}
    names = [paths.get(name, name) for name in HEADINGS]
    standing = Payment.objects.exclude(adjustments__kind=Adjustment.Kind.REVERSAL)
    return (
        standing.exclude(source__in=[Payment.Source.SET_OFF, Payment.Source.TRANSFER])
        .order_by("paid_on", "pk")
        .values_list(*names)
        .iterator()
    )


def _read_files(files: Sequence[InputFile], today: date) -> ReadPayments:
    faults: list[Fault] = []
    readers = _readers(today)
    with open_tables(files) as opened:
        sheets, notes = find_sheets(opened, HEADINGS, REQUIRED)
        faults += (fault for sheet in sheets for fault in _unsaid_direction(sheet))
        rows = [
            (sheet, number, payment)
            for sheet in sheets
            for number, record in sheet.records(REQUIRED, faults)
            if (payment := _read(sheet, number, record, readers, faults))
        ]
    return ReadPayments(rows, notes, faults)


def _plan(read: ReadPayments, today: date) -> tuple[list[Payment], Loaded]:
    rows, notes, faults = read
    known = {
        (payment.party_id, payment.reference): payment
        for references in batched({payment.reference for _sheet, _number, payment in rows}, 5000)
        for payment in Payment.objects.filter(reference__in=references)
    }
    outcome, new = Loaded(notes=notes, headings=[str(labels[0]) for labels in HEADINGS.values()]), []
    alike = _by_figures_and_bare_reference([payment for _sheet, _number, payment in rows])
    for sheet, number, payment in rows:
        first = known.setdefault((payment.party_id, payment.reference), payment)
        if first is payment and (other := alike.get(_bare_key(payment))):
            cause = _("The same payment is stored as %(reference)s: a spreadsheet may have dropped its zeros.")
            faults.append(sheet.fault(number, "reference", cause % {"reference": other}))
        if figures_of(first) != figures_of(payment):
            faults.append(sheet.fault(number, "reference", other_figures(first)))
        elif first is payment:
            new.append(payment)
            if len(outcome.rows) < MOST_PREVIEWED:
                shown = {"direction": payment.get_direction_display(), "invoice": payment.document}
                cells = [shown[name] if name in shown else getattr(payment, name) for name in HEADINGS]
                outcome.rows.append(PreviewRow(number, cells))
    if faults:
        raise FileRefused(sorted(faults, key=lambda fault: (fault.file, fault.row or 0)))
    outcome.added, outcome.unchanged = len(new), len(rows) - len(new)
    stored = [known[payment.party_id, payment.reference].pk for _sheet, _number, payment in rows]
    if reversed_ := Adjustment.objects.filter(kind=Adjustment.Kind.REVERSAL, payment__in=among(stored)).count():
        message = _(
            "Payments that were reversed stay reversed: %(count)d. To record one again, give it another reference."
        )
        outcome.notes.append(message % {"count": reversed_})
    outcome.notes += [
        f"{payment}: {question}" for payment in new[:MOST_PREVIEWED] for question in questions_about(payment)
    ]
    if ahead := sum(payment.paid_on > today for payment in new):
        outcome.notes.append(_("%(count)d payment(s) are dated in the future.") % {"count": ahead})
    return new, outcome


def _unsaid_direction(sheet: Sheet) -> Iterator[Fault]:
    """With no column of directions every row is money in, so nothing in the file may suggest otherwise."""
    if "direction" not in sheet.positions:
        unread = (
            cell
            for _row, cells in sheet.table.head
            for at, cell in enumerate(cells)
            if at not in sheet.positions.values()
        )
        if "支払額" in sheet.header[sheet.positions["amount"]] or {"出金", "支払", "out"} & set(unread):
            cause = _("These may be payments out. Add a column “direction”, with in or out.")
            yield sheet.fault(sheet.header_row, "", str(cause))


def _by_figures_and_bare_reference(payments: Sequence[Payment]) -> dict[tuple[Any, ...], str]:
    days = {payment.paid_on for payment in payments if payment.reference.isdigit()}
    return {_bare_key(stored): stored.reference for stored in Payment.objects.filter(paid_on__in=days)}


def _bare_key(payment: Payment) -> tuple[Any, ...]:
    return payment.party_id, payment.paid_on, payment.amount, payment.direction, payment.reference.lstrip("0")


def read_document(text: str) -> Document:
    """By its number, written as it is printed or without the zeros."""
    digits = re.fullmatch(r"(?:no\.?\s*)?([0-9]{1,15})", narrow(text).lower())
    if document := digits and Document.objects.filter(number=int(digits[1])).first():
        return document
    raise BadCell(_("There is no document with the number %(text)s.") % {"text": quoted(text)})


def _readers(today: date) -> dict[str, Callable[[str], Any]]:
    def read_day(text: str) -> date:
        day = parse_moment(text).date() if split_date(text)[1] else parse_date(text)
        if day > today + FURTHEST_AHEAD:
            raise BadCell(_("%(text)s is more than a year ahead.") % {"text": quoted(text)})
        return day

    def read_amount(text: str) -> Any:
        if re.fullmatch(r"\d{1,3}\.000", narrow(text)):
            raise BadCell(_("%(text)s could be yen or thousands of yen.") % {"text": quoted(text)})
        return YenField().read(text)

    def read_text(text: str, most: int) -> str:
        if len(text) > most:
            raise BadCell(_("It is longer than %(count)d characters.") % {"count": most})
        return text

    return {
        "invoice": read_document,
        "party": Codes(Party).find,
        "reference": lambda text: read_text(read_code(text), 60),
        "paid_on": read_day,
        "amount": read_amount,
        "direction": choice_reader(dict(Payment.Way.choices)),
        "contract": Codes(Contract).find,
        "note": lambda text: read_text(text, 200),
    }


def _read(
    sheet: Sheet, number: int, record: dict[str, str], readers: Mapping[str, Callable[[str], Any]], faults: list[Fault]
) -> Payment | None:
    values, count = {}, len(faults)
    for name, text in record.items():
        try:
            if text:
                values[name] = readers[name](text)
            elif name in REQUIRED:
                raise BadCell(_("It cannot be empty."))
        except BadCell as error:
            faults.append(sheet.fault(number, name, str(error)))
    if len(faults) > count:
        return None
    payment = Payment(source=Payment.Source.FILE, document=values.pop("invoice", None), **values)
    if problem := earmark_problem(payment):
        faults.append(sheet.fault(number, "invoice" if payment.document else "contract", problem))
    return payment
