"""Reading changes of input out of the records' histories and the uploads, with the days that each can move."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from datetime import date, timedelta
from itertools import groupby
from operator import itemgetter
from typing import Any

from django.contrib.auth.models import User
from django.db.models import Max, Min, Q, QuerySet

from backoffice.bulk import among
from backoffice.master import ACTIONS
from backoffice.models import AuditEntry
from backoffice.roles import SYSTEM_USERNAME
from billing.invoicing.input_changes import InputChange, Reach, RecordChange, Row, UploadChange
from billing.models import Draft
from contracts import models as records
from contracts.models import Contract, SeriesRevision, Upload
from tariffs.book import RateBook, plain_version
from tariffs.models import ExtraHoliday, FuelPrice, Schedule, ScheduleVersion, TaxRate
from tariffs.periods import DAY, JST, Period, add_months
from tariffs.rating.fuel import lag_of

ALWAYS = Period(date.min, date.max)
EVERY_CHARGE = ("all",)
# A bank holiday can move the due date of a period that ended this long before it.
TIME_TO_FALL_DUE = timedelta(days=62)
# Words that move no yen.
UNPRICED = {"id", "code", "name", "name_en", "text_title", "note"}
# A contract's records: what a kind of tariff must use to read each, and the fields where its days begin and end.
OF_CONTRACTS: dict[Any, tuple[str, str, str]] = {
    Contract: ("", "starts_on", "terminated_on"),
    records.ContractSchedule: ("", "", ""),
    records.ContractChange: ("", "starts_on", ""),
    records.Point: ("points", "", ""),
    records.Generator: ("generators", "connected_on", "disconnected_on"),
    records.Deduction: ("deductions", "starts_on", "ends_on"),
    records.Suspension: ("", "stopped_on", "resumed_on"),
    records.ReadingDay: ("reading_days", "", ""),
    records.Exemption: ("exemptions", "", ""),
    records.DispatchOrder: ("dispatch_orders", "", ""),
    records.AgreedDate: ("", "", ""),
    records.AgreedFigure: ("agreed_capacities", "starts_on", "ends_on"),
}
OF_TARIFFS = (Schedule, ScheduleVersion, FuelPrice, TaxRate, ExtraHoliday)


def record_changes(
    drafts: QuerySet[Draft], book: RateBook, models: Collection[Any], author: User | None
) -> list[RecordChange]:
    """Every change to those models' records, of the drafts' contracts, in a fixed number of queries."""
    related: dict[Any, Any] = {Schedule: book.schedules}
    labels, changes = [model._meta.label_lower for model in OF_TARIFFS], []
    additions = AuditEntry.objects.filter(subject_type__in=labels, action=ACTIONS["+"])
    added = set(additions.values_list("subject_type", "subject_id"))
    for model in models:
        priced = {field.attname for field in model._meta.fields} - UNPRICED
        for row, before, after in _versions(model, drafts, author):
            names = {name for name in priced if _held(before, name) != _held(after, name)}
            # What a release ships, and a schedule's coming into being, are nobody's change.
            is_given = model is Schedule or (
                model in OF_TARIFFS and (model._meta.label_lower, str(row["id"])) not in added
            )
            if (names or not (before and after)) and (before or not is_given):
                changes.append(
                    RecordChange(
                        model=model,
                        number=row["history_id"],
                        at=row["history_date"],
                        author=row["history_user__username"] or SYSTEM_USERNAME,
                        reaches=_reaches(model, before, after, names, book),
                        before=before,
                        after=after,
                        names=names,
                        related=related,
                    )
                )
    rows = [row for change in changes for row in (change.before, change.after)]
    for other, name in ((Contract, "contract_id"), (records.Party, "party_id"), (records.Path, "path_id")):
        ids = {row.get(name) for row in rows} - {None}
        related[other] = {record.pk: record for record in other.objects.filter(pk__in=among(ids))} if ids else {}
    return changes


def upload_changes(drafts: QuerySet[Draft], uploads: QuerySet[Upload]) -> list[InputChange]:
    """Those of the uploads that revised a month of the drafts'."""
    days = drafts.aggregate(first=Min("first_day"), last=Max("last_day"))
    if days["first"] is None:
        return []
    revisions = SeriesRevision.objects.filter(
        Q(contract__in=drafts.values("contract")) | Q(contract=None),
        month__range=(days["first"].replace(day=1), days["last"]),
        upload__in=uploads,
    )
    months = defaultdict(list)
    for upload_id, month, *series in revisions.values_list(
        "upload", "month", "contract", "point", "path__code", "area", "series"
    ):
        contract_id, point, path, area, name = series
        owner = (
            ("contract", contract_id, point) if contract_id else ("path", None, path) if path else ("area", None, area)
        )
        months[upload_id].append(((*owner, name), Period.of_month(month)))
    changes: list[InputChange] = []
    for upload in Upload.objects.filter(pk__in=among(months)).select_related("loaded_by").defer("files_json"):
        given = Period.through(upload.first_day, upload.last_day) if upload.first_day and upload.last_day else ALWAYS
        # A log of plans is dated by its notifications, and not by the half-hours that are derived from them.
        given = ALWAYS if upload.kind in (Upload.Kind.PLANS, Upload.Kind.WITHDRAWAL) else given
        changes.append(
            UploadChange(
                model=Upload,
                number=upload.pk,
                at=upload.loaded_at,
                author=upload.loaded_by.username,
                reaches=[Reach(scope, month & given) for scope, month in months[upload.pk]],
                upload=upload,
            )
        )
    return changes


def _versions(model: Any, drafts: QuerySet[Draft], author: User | None) -> Iterator[tuple[Row, Row, Row]]:
    """Each row of the history, with the record before and after it."""
    history = model.history.all()
    if model in OF_CONTRACTS:
        # By record, so that one which was moved to another contract is seen from both.
        owned = history.filter(**{"id__in" if model is Contract else "contract__in": drafts.values("contract")})
        history = history.filter(id__in=(owned.filter(history_user=author) if author else owned).values("id"))
    names = [field.attname for field in model.history.model._meta.fields]
    rows = history.order_by("id", "history_id").values(*names, "history_user__username")
    for _id, versions in groupby(rows, itemgetter("id")):
        before: Row = {}
        for row in versions:
            after = {} if row["history_type"] == "-" else row
            if author is None or row["history_user_id"] == author.pk:
                yield row, before if after else row, after
            before = after


def _held(row: Row, name: str) -> Any:
    return None if row.get(name) == "" else row.get(name)


def _reaches(model: Any, before: Row, after: Row, names: set[str], book: RateBook) -> list[Reach]:
    rows = [row for row in (before, after) if row]
    if model not in OF_CONTRACTS:
        return [reach for row in rows for reach in _of_tariff(model, row, book)]
    reaches = [_of_contract(model, row) for row in rows]
    if before and after and names <= set(OF_CONTRACTS[model][1:]):
        # Only an end has moved, so only the days between the old end and the new are touched.
        moved = [sorted(row[name] or date.max for row in rows) for name in names]
        cuts_periods = model is Contract or (model is records.ContractChange and after["party_id"])
        return [Reach(reaches[0].scope, _around(*ends) if cuts_periods else Period(*ends)) for ends in moved]
    return reaches


def _around(start: date, end: date) -> Period:
    """With a day on each side, for what moves the edge of a period that lies next to those days."""
    return Period(max(start, date.min + DAY) - DAY, min(end, date.max - DAY) + DAY)


def _of_contract(model: Any, row: Row) -> Reach:
    use, start, end = OF_CONTRACTS[model]
    days = Period.until(row[start], row.get(end)) if start else ALWAYS
    if model is records.ContractSchedule:
        return Reach(("attached", row["contract_id"], row["schedule_id"]), ALWAYS)
    if model is records.ReadingDay:
        days = _around(row["read_on"], row["read_on"])
    elif model is records.ContractChange and row["party_id"]:
        days = _around(days.start, days.end)
    elif model is records.AgreedDate:
        days = Period.of_month(row["month"])
    elif "starts_at" in row:
        days = Period.through(row["starts_at"].astimezone(JST).date(), row["ends_at"].astimezone(JST).date())
    elif row.get("replaces") == records.AgreedFigure.Replaces.BOUGHT_ENERGY:
        use, days = "agreed_energy", Period(row["starts_on"], Period.of_month(row["starts_on"].replace(day=1)).end)
    return Reach(("records", row["id" if model is Contract else "contract_id"], use), days)


def _of_tariff(model: Any, row: Row, book: RateBook) -> Iterator[Reach]:
    if model is Schedule:
        yield Reach(("schedule", row["id"]), ALWAYS)
    elif model is ScheduleVersion:
        yield Reach(("schedule", row["schedule_id"]), _in_force(book, row["schedule_id"], row["starts_on"], row["id"]))
    elif model is TaxRate:
        yield Reach(EVERY_CHARGE, Period.until(row["starts_on"], None))
    elif model is FuelPrice:
        for schedule in book.schedules.values():
            for version in book.versions(schedule.pk) if "fuel" in schedule.rules.uses else ():
                month = Period.of_month(add_months(row["window_start"], lag_of(plain_version(version))))
                yield Reach(("schedule", schedule.pk), month & _in_force(book, schedule.pk, version.starts_on))
    else:
        days = Period.until(row["day"], row["ends_on"]) if row["every_year"] else Period.through(row["day"], row["day"])
        if row["calendar"] != ExtraHoliday.Calendar.BANK:
            yield Reach(("uses", "night_days"), days)
        if row["calendar"] != ExtraHoliday.Calendar.NIGHT:
            earliest = max(days.start, date.min + TIME_TO_FALL_DUE) - TIME_TO_FALL_DUE
            yield Reach(EVERY_CHARGE, Period(earliest, days.end))


def _in_force(book: RateBook, schedule_id: int, starts_on: date, version_id: int | None = None) -> Period:
    later = (v.starts_on for v in book.versions(schedule_id) if v.starts_on > starts_on and v.pk != version_id)
    return Period.until(starts_on, next(later, None))
