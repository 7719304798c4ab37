"""Loading master data from files: all of it, or none."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from django.contrib.auth.models import User
from django.utils.translation import gettext as _
from tablib import Dataset

from backoffice import audit
from backoffice.actor import current_user
from backoffice.errors import Fault, FileRefused
from backoffice.import_result import Loaded, PreviewRow
from backoffice.locks import exclusive
from backoffice.master import field_values, save_changes
from backoffice.models import AuditEntry
from backoffice.roles import STAFF, SYSTEM_USERNAME, require_role
from backoffice.tables.cells import look_up, vocabulary
from backoffice.tables.input_files import InputFile, open_tables
from backoffice.tables.records import Sheet, find_sheets
from backoffice.tables.table import Table
from contracts.attached_schedules import attach_schedules
from contracts.files.kinds import MASTER_KINDS, MasterKind
from contracts.files.resources import Entry, MasterResource
from contracts.handover import warnings_about_new_party
from contracts.models import BankAccount, Contract, ContractChange, Party
from contracts.rules.objections import objections_to

MOST_PREVIEWED = 200


@dataclass
class Plan:
    resource: MasterResource
    notes: list[str]
    entries: list[Entry] = field(default_factory=list)
    unchanged: int = 0

    def outcome(self) -> Loaded:
        added = sum(entry.before is None for entry in self.entries)
        rows = [self._preview(entry) for entry in self.entries[:MOST_PREVIEWED]]
        headings = [str(field.verbose_name) for field in self.resource.kind.fields.values()]
        return Loaded(added, len(self.entries) - added, self.unchanged, self.notes, headings, rows)

    def _preview(self, entry: Entry) -> PreviewRow:
        before = self._labelled(self.resource.export_resource(entry.before)) if entry.before else None
        return PreviewRow(entry.place[1], self._labelled(_cells(self.resource, entry)), before)

    def _labelled(self, cells: Sequence[Any]) -> list[Any]:
        fields = self.resource.kind.fields.values()
        return [dict(field.flatchoices).get(cell, cell) for field, cell in zip(fields, cells, strict=True)]


def preview_master(kind: MasterKind, files: Sequence[InputFile]) -> Loaded:
    with open_tables(files) as tables:
        return _plan(kind, tables).outcome()


def load_master(kind: MasterKind, files: Sequence[InputFile], *, by: User) -> Loaded:
    require_role(by, STAFF)
    with open_tables(files) as tables:
        planned_at = audit.chain_head()[0]
        plan = _plan(kind, tables)
        with exclusive():
            # The plan was checked against the stored records, so it stands only if nobody has done more than log in.
            if AuditEntry.objects.filter(sequence__gt=planned_at).exclude(action__startswith="login.").exists():
                plan = _plan(kind, tables)
            return _save(kind, plan, files, by)


def _save(kind: MasterKind, plan: Plan, files: Sequence[InputFile], by: User) -> Loaded:
    outcome = plan.outcome()
    save_changes([(entry.before, entry.record) for entry in plan.entries if _fields_differ(entry)])
    attach_schedules({entry.record: entry.schedules for entry in plan.entries if entry.schedules is not None})
    if plan.entries:
        counts = {"kind": kind.key, "added": outcome.added, "changed": outcome.changed}
        audit.record("import.master", ", ".join(file.name for file in files), by=by, after=counts)
    return outcome


def _plan(kind: MasterKind, tables: Sequence[Table]) -> Plan:
    resource, faults = MasterResource(kind), []
    sheets, notes = find_sheets(tables, kind.headings, kind.key_columns)
    for sheet in sheets:
        faults += _read(resource, sheet)
    plan = Plan(resource, notes)
    first_with_key: dict[tuple[Any, ...], Entry] = {}
    for entry in resource.entries:
        first = first_with_key.setdefault(resource.key_of(entry.record), entry)
        if first is not entry and _cells(resource, first) != _cells(resource, entry):
            cause = _("It has the same key as %(file)s, row %(row)d, with other values.")
            faults.append(_fault(entry, "", cause % {"file": first.place[0].table.name, "row": first.place[1]}))
        elif first is entry and (_fields_differ(entry) or _schedules_differ(entry)):
            plan.entries.append(entry)
        else:
            plan.unchanged += 1
    faults += _contradictions(kind, plan.entries)
    if faults:
        raise FileRefused(sorted(faults, key=lambda fault: (fault.file, fault.row or 0)))
    plan.notes += _consequences(kind, plan.entries)
    return plan


def _consequences(kind: MasterKind, entries: Sequence[Entry]) -> Iterator[str]:
    """What the rows will do that their cells do not show."""
    if kind.model is Contract:
        yield from warnings_about_new_party(
            entry.record.pk for entry in entries if entry.before and entry.before.party_id != entry.record.party_id
        )
    is_by_a_person = (user := current_user()) and user.username != SYSTEM_USERNAME
    if kind.model is Party and is_by_a_person and (count := sum(map(_account_differs, entries))):
        message = _(
            "New or changed bank accounts: %(count)s. They are not paid to or printed until "
            "another clerk or manager confirms them, under “Bank account changes”."
        )
        yield message % {"count": f"{count:,}"}


def _read(resource: MasterResource, sheet: Sheet) -> list[Fault]:
    kind = resource.kind
    faults = list(_undated_terms(kind, sheet))
    required = [column for column in sheet.positions if kind.is_required(column)]
    rows = list(sheet.records(required, faults))
    dataset = Dataset(*([*row.values(), (sheet, number)] for number, row in rows), headers=[*sheet.positions, "place"])
    result = resource.import_data(dataset, use_transactions=False)
    for error in [*result.base_errors, *(error for row in result.error_rows for error in row.errors)]:
        raise error.error
    for invalid in result.invalid_rows:
        number = rows[invalid.number - 1][0]
        faults += (sheet.fault(number, column, " ".join(causes)) for column, causes in invalid.error_dict.items())
    if sheet.table.has_percent_cells:
        cause = _("The workbook has cells formatted as percentages, so %(text)s may be a fraction. Enter it as text.")
        doubtful = ((number, row["loss_rate"]) for number, row in rows if row.get("loss_rate", "").startswith("0."))
        faults += (
            sheet.fault(number, "loss_rate", cause % {"text": text}) for number, text in doubtful if "%" not in text
        )
    return faults


def _undated_terms(kind: MasterKind, sheet: Sheet) -> Iterator[Fault]:
    """Ignoring one of these columns would look like a change that had been made."""
    if kind.model is ContractChange:
        words = vocabulary({name: [name, *labels] for name, labels in MASTER_KINDS["contracts"].headings.items()})
        for heading in sheet.ignored:
            if look_up(words, heading):
                cause = _("This does not change from a date. Edit the contract, or end it and start another.")
                yield sheet.fault(sheet.header_row, heading, cause)


def _contradictions(kind: MasterKind, entries: Sequence[Entry]) -> Iterator[Fault]:
    entry_of = {id(entry.record): entry for entry in entries}
    schedules = {entry.record.code: entry.schedules for entry in entries if entry.schedules is not None}
    column_of = {model_field.name: column for column, model_field in kind.fields.items()}
    for record, objection in objections_to([entry.record for entry in entries], schedules=schedules):
        yield _fault(entry_of[id(record)], column_of.get(objection.field, ""), objection.message)


def _fault(entry: Entry, column: str, cause: str) -> Fault:
    sheet, number = entry.place
    return sheet.fault(number, column, cause)


def _fields_differ(entry: Entry) -> bool:
    return entry.before is None or field_values(entry.before) != field_values(entry.record)


def _account_differs(entry: Entry) -> bool:
    before = entry.before or Party()
    return any(getattr(before, at.name) != getattr(entry.record, at.name) for at in BankAccount._meta.fields)


def _schedules_differ(entry: Entry) -> bool:
    return entry.schedules is not None and set(entry.schedules) != set(entry.before.schedules.all())


def _cells(resource: MasterResource, entry: Entry) -> list[Any]:
    def cell(column: str) -> Any:
        if column != "schedules" or (entry.schedules is None and entry.before):
            return resource.fields[column].export(entry.record)
        return " ".join(schedule.code for schedule in entry.schedules or [])

    return [cell(column) for column in resource.fields]
