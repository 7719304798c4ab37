"""Small builders. Companies and prices are made up."""

import csv
import io
import tempfile
from datetime import date
from decimal import Decimal
from pathlib import Path

import numpy as np
import openpyxl
import pypdf
from django.conf import settings
from django.contrib.auth.models import User
from django.core.management import call_command

from backoffice.locks import exclusive
from backoffice.roles import Role, give_role, system_user
from backoffice.tables.input_files import InputFile
from billing.accounting.balances import trial_balance
from billing.invoicing.approval import approve
from billing.invoicing.issuing import issue
from billing.invoicing.month_end import calculate_month, contracts_in
from billing.models import CompanyProfile, Draft, Obligation, Payment
from billing.models.charges import encode_lines
from billing.printing.documents import pdf_of
from billing.settlement.accrual import accrue_interest
from billing.settlement.payments import record_payments
from billing.settlement.requests import approve_request, make_request
from contracts.metering.store import Address, Revising, current_at
from contracts.models import Contract, ContractSchedule, Generator, Party
from tariffs.calendars import Calendars
from tariffs.models import FuelPrice, Schedule
from tariffs.periods import Period, add_months
from tariffs.rating.results import Line
from tariffs.rating.slots import MISSING

PASSWORD = "a long test password"


def day(text):
    """`2025-04-30`, or `2025-04` for the first of the month."""
    return text if isinstance(text, date) else date.fromisoformat(text if len(text) > 7 else f"{text}-01")


def make_user(name, role):
    user = User.objects.filter(username=name).first() or User.objects.create_user(name, password=PASSWORD)
    give_role(user, Role(role))
    return user


def make_company(**fields):
    defaults = {
        "name": "見本送配電株式会社",
        "kana": "ミホンソウハイデン（カ",
        "address": "福岡県福岡市見本町1-1",
        "registration_number": "T7123456789012",
        "bank_code": "9999",
        "bank_name": "見本銀行",
        "branch_code": "001",
        "branch_name": "本店",
        "account_type": "ordinary",
        "account_number": "1234567",
        "account_holder": "ミホンソウハイデン（カ",
    }
    return CompanyProfile.objects.create(**defaults | fields)


def make_party(code="0012", **fields):
    defaults = {"name": f"見本電力{code}株式会社", "kana": "ミホンデンリョク（カ", "address": "福岡県福岡市見本町2-2"}
    return Party.objects.get_or_create(code=code, defaults=defaults | fields)[0]


def make_contract(code="B1", schedules="backup-supply", *, party=None, starts_on="2025-04-01", **fields):
    defaults = {"type": "transfer", "contract_kw": 10_000}
    contract = Contract.objects.create(
        code=code, party=party or make_party(), starts_on=day(starts_on), **defaults | fields
    )
    for schedule in schedules.split():
        ContractSchedule.objects.create(contract=contract, schedule=Schedule.objects.get(code=schedule))
    return contract


def make_ancillary(code="A1", *, kw=1000, starts_on="2025-04-01", **fields):
    """At high voltage, a whole month is kw × 54 yen."""
    terms = {"type": "retail", "voltage": "high", "contract_kw": None} | fields
    contract = make_contract(code, "ancillary", starts_on=starts_on, **terms)
    Generator.objects.create(contract=contract, name="1号機", rated_kw=kw, connected_on=day(starts_on))
    return contract


def make_fuel_prices(month, crude=42330, lng=44322, coal=8280):
    """The prices that apply in `month`. By default backup supply's unit is −0.70 yen and the purchase's −4.22."""
    prices = {"crude": crude, "lng": lng, "coal": coal}
    return FuelPrice.objects.update_or_create(window_start=add_months(day(month), -5), defaults=prices)[0]


def store_series(owner, series, month, usual, exceptions=None, *, point=""):
    """A whole month at one value, but for {(day of month, slot): value}. None is a gap. `owner` may be an area."""
    month = day(month)

    def stored(value):
        return MISSING if value is None else int(Decimal(str(value)) * 1000)

    values = np.full(Period.of_month(month).slots, stored(usual), np.int64)
    for (day_of_month, slot), value in (exceptions or {}).items():
        values[(day_of_month - 1) * 48 + slot - 1] = stored(value)
    if isinstance(owner, Contract):
        address = Address(series, month, owner.pk, point)
    else:
        address = (
            Address(series, month, area=owner) if isinstance(owner, str) else Address(series, month, path_id=owner.pk)
        )
    with exclusive():
        revising = Revising()
        revising.write([(address, values, np.ones(values.size, bool))])
        return revising.finish(kind="readings", title="made-up.csv", by=system_user())


def stored(contract, series, month, point=""):
    """{(day of month, slot): kWh} of what is not a gap."""
    address = Address(series, day(month), contract.pk, point)
    return values_at(address)


def values_at(address):
    found = current_at([address]).get(address)
    values = found.values.tolist() if found else []
    return {(at // 48 + 1, at % 48 + 1): Decimal(value) / 1000 for at, value in enumerate(values) if value != MISSING}


def make_file(content, name="file.csv", encoding="utf-8"):
    path = Path(tempfile.mkdtemp(dir=settings.TAKUSO_HOME)) / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
    return InputFile.at(path)


def make_workbook(*sheets, name="file.xlsx", merged=()):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
        for cells in merged:
            sheet.merge_cells(cells)
    book.save(out := io.BytesIO())
    return make_file(out.getvalue(), name)


def make_backup_month(code="B1", month="2025-07", shortfall=100, **fields):
    """One half-hour is short, within the band, so the month costs shortfall × (9.82 − 0.70) yen."""
    contract = Contract.objects.filter(code=code).first() or make_contract(code, starts_on=month, **fields)
    make_fuel_prices(month)
    store_series(contract, "notified", month, 1000)
    store_series(contract, "metered", month, 1000, {(1, 1): 1000 - shortfall})
    return contract


def pay(party, paid_on, amount, **fields):
    fields = {"reference": f"R{Payment.objects.count() + 1}", "source": "file"} | fields
    payment = Payment(party=party, paid_on=day(paid_on), amount=amount, **fields)
    record_payments([payment], by=system_user())
    return payment


def allow_request(kind, subject, amount, on, **details):
    asked_by, manager = make_user("tanto", "clerk"), make_user("kacho", "manager")
    request = make_request(kind=kind, subject=subject, amount=amount, reason="見本", on=day(on), by=asked_by, **details)
    return approve_request(request_id=request.pk, on=day(on), by=manager)


def accrue(as_of):
    return accrue_interest(as_of=day(as_of), today=day(as_of), by=system_user())


def standing(document):
    return Obligation.objects.get(document=document)


def account_balances():
    """Debits less credits, of the accounts that are not at zero."""
    return {row.account.key: row.closing for row in trial_balance(None, None) if row.closing}


def command(*words):
    call_command(*map(str, words), stdout=(out := io.StringIO()))
    return out.getvalue()


def exported(*words):
    return list(csv.DictReader(io.StringIO(command("export", *words))))


def pdf_text(paper):
    return "\n".join(page.extract_text() for page in pypdf.PdfReader(io.BytesIO(pdf_of(paper))).pages)


def run_month_end(*months, by=None):
    for month in map(day, months):
        calculate_month(month=month, contract_ids=contracts_in(month), by=by or system_user())


def approve_all(on="2025-12-01", by=None):
    draft_ids = list(Draft.objects.values_list("pk", flat=True))
    approval = approve(draft_ids=draft_ids, by=by or make_user("kacho", "manager"), on=day(on))
    assert approval.refused == []
    return approval.issued


def issue_invoice(contract, month, total, tax=None, *, schedule=None, on=None, **fields):
    """An invoice for a chosen amount, without rating. It has no pinned inputs, so `verify` cannot repeat it."""
    period = Period.of_month(day(month))
    schedule = Schedule.objects.get(code=schedule) if schedule else contract.schedules.first()
    defaults = {
        "kind": "invoice",
        "origin": "month-end",
        "party": contract.party,
        "month": period.month,
        "first_day": period.start,
        "last_day": period.last_day,
        "direction": schedule.direction,
        "tax": total * 10 // 110 if tax is None else tax,
        "tax_mode": "untaxed" if tax == 0 else "included",
        "tax_rate": 0 if tax == 0 else 10,
        "interest_rate": 10,
        "obligation_on": period.end,
        "due_on": Calendars().due_on(period.end, 30),
        "lines_json": encode_lines([Line("Ancillary service charge", total * 100)]),
        "prepared_by": system_user(),
    }
    draft = Draft.objects.create(contract=contract, schedule=schedule, total=total, **defaults | fields)
    return issue([draft], by=make_user("kacho", "manager"), on=day(on or period.end))[0]
