"""Loading bank statements. The same transfer never posts twice, and two that look alike both do."""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any

from django.contrib.auth.models import User
from django.utils.translation import gettext as _

from backoffice import audit
from backoffice.bulk import insert_many
from backoffice.errors import FileRefused
from backoffice.file_store import keep
from backoffice.kana import name_key
from backoffice.locks import exclusive
from backoffice.roles import STAFF, require_role
from backoffice.tables.input_files import InputFile, unzipped
from billing.banking.auto_matching import match_waiting
from billing.banking.zengin_statements import MOST_BYTES, Statement, read_statement
from billing.models.banking import BankLine, BankStatement, StatementAccount, StatementBalance


@dataclass
class BankOutcome:
    statements: list[BankStatement] = field(default_factory=list)
    repeated: int = 0
    statuses: Counter[str] = field(default_factory=Counter)

    def summary(self) -> str:
        counts = [f"{status.label} {self.statuses[status]:,}" for status in BankLine.Status if self.statuses[status]]
        return ", ".join([*counts, f"{_('Already known')} {self.repeated:,}"])


def load_statements(files: Sequence[InputFile], *, today: date, by: User) -> BankOutcome:
    require_role(by, STAFF)
    western = set(map(str, StatementAccount.objects.filter(has_western_years=True)))
    read, faults = [], []
    with unzipped(files, MOST_BYTES) as members:
        for file in members:
            try:
                read.append(read_statement(file.name, file.path.read_bytes(), today=today, western_accounts=western))
            except FileRefused as refusal:
                faults += refusal.faults
        if faults:
            raise FileRefused(faults)
        return _store_all(members, read, today, by)


@exclusive()
def _store_all(files: Sequence[InputFile], read: Sequence[Statement], today: date, by: User) -> BankOutcome:
    outcome = BankOutcome()
    for file, statement in zip(files, read, strict=True):
        new = _new_lines(statement)
        outcome.repeated += len(statement.lines) - len(new)
        statement.balances = [balance for balance in statement.balances if not _is_known(balance)]
        if new or statement.balances:
            outcome.statements.append(_store(file, statement, new, by))
    if outcome.statements:
        match_waiting(today=today, by=by)
    outcome.statuses.update(BankLine.objects.filter(statement__in=outcome.statements).values_list("status", flat=True))
    return outcome


def _store(file: InputFile, statement: Statement, lines: list[BankLine], by: User) -> BankStatement:
    with file.path.open("rb") as content:
        stored = BankStatement.objects.create(
            name=file.name[:255],
            digest=keep(content),
            file_type=statement.file_type,
            total_has_cancellations=statement.total_has_cancellations,
            repeated=len(statement.lines) - len(lines),
            loaded_by=by,
        )
    for line in lines:
        line.statement = stored
    for balance in statement.balances:
        balance.statement = stored
    insert_many(lines)
    insert_many(statement.balances)
    audit.record("import.bank", stored, by=by, after={"lines": len(lines), "repeated": stored.repeated}, seal=True)
    return stored


def _is_known(balance: StatementBalance) -> bool:
    names = ("account", "first_day", "last_day", "opening", "closing")
    return StatementBalance.objects.filter(**{name: getattr(balance, name) for name in names}).exists()


def _likeness(line: BankLine) -> tuple[Any, ...]:
    figures = (line.booked_on, line.value_on, line.signed_amount, line.is_money_in, line.is_cancellation)
    # An account statement's cancellation names nobody.
    return line.account, *figures, "" if line.is_cancellation else name_key(line.payer_name)


def _new_lines(statement: Statement) -> list[BankLine]:
    """Each stored line accounts for at most one of the file's."""

    def serial_here(other: BankLine) -> str:
        return other.serial if other.file_type == statement.file_type else other.other_serial

    stored: dict[tuple[Any, ...], list[BankLine]] = defaultdict(list)
    last_serials: Counter[tuple[str, date]] = Counter()
    for line in BankLine.objects.filter(booked_on__in={line.booked_on for line in statement.lines}).order_by("pk"):
        stored[_likeness(line)].append(line)
        day = (line.account, line.booked_on)
        last_serials[day] = max(last_serials[day], _number(serial_here(line)))

    def claim(line: BankLine, fits: Callable[[BankLine], bool]) -> BankLine | None:
        alike = stored[_likeness(line)]
        if found := next(filter(fits, alike), None):
            alike.remove(found)
        return found

    def is_stored(line: BankLine) -> bool:
        return bool(claim(line, lambda other: serial_here(other) == line.serial))

    def is_stored_otherwise(line: BankLine) -> bool:
        # The other type of statement numbers it differently.
        if other := claim(line, lambda other: other.file_type != line.file_type and not other.other_serial):
            BankLine.objects.filter(pk=other.pk).update(other_serial=line.serial)
            return True
        # A file that began earlier has the whole day, and a bank that numbers each file afresh counts higher in it.
        has_whole_day = statement.first_days.get(line.account, date.max) < line.booked_on
        return has_whole_day and bool(claim(line, lambda other: _number(serial_here(other)) <= _number(line.serial)))

    unknown = [line for line in statement.lines if not is_stored(line)]
    new = [line for line in unknown if not is_stored_otherwise(line)]
    for line in new:
        # A serial beyond the day's last is a later download of that day. Any other could be a renumbering.
        if _number(line.serial) <= last_serials[line.account, line.booked_on] and claim(line, lambda _other: True):
            line.doubt = BankLine.Doubt.LOOKS_REPEATED
    return new


def _number(serial: str) -> int:
    return int(serial) if serial.isdecimal() else 0
