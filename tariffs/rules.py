"""What tariff data must satisfy, whichever way it is entered."""

from collections.abc import Iterator
from datetime import date

from django.db import models
from django.utils.translation import gettext as _

from backoffice.fonts import printing_problem
from backoffice.master import Objection
from tariffs.models import ExtraHoliday, FuelPrice, Schedule, ScheduleVersion


def objections_to(record: models.Model) -> Iterator[Objection]:
    if isinstance(record, Schedule):
        yield from _schedule(record)
    elif isinstance(record, ScheduleVersion):
        yield from _version(record)
    elif isinstance(record, FuelPrice) and record.window_start.day != 1:
        yield Objection("window_start", _("A window starts on the first of a month."))
    elif isinstance(record, ExtraHoliday) and record.ends_on:
        if not record.every_year:
            yield Objection("ends_on", _("Only a holiday that recurs every year has an end."))
        yield from out_of_order(record, "day", "ends_on")


def out_of_order(record: models.Model, start: str, end: str) -> Iterator[Objection]:
    first: date = getattr(record, start)
    if (last := getattr(record, end)) is not None and last <= first:
        label = getattr(record._meta.get_field(start), "verbose_name", start)
        yield Objection(end, _("It must come after “%(field)s”.") % {"field": label})


def unprintable(record: models.Model, *fields: str) -> Iterator[Objection]:
    return (Objection(field, problem) for field in fields if (problem := printing_problem(getattr(record, field))))


def _schedule(schedule: Schedule) -> Iterator[Objection]:
    yield from unprintable(schedule, "name", "text_title")
    if schedule.direction not in schedule.rules.directions:
        yield Objection("direction", _("This kind of tariff is not paid in that direction."))


def _version(version: ScheduleVersion) -> Iterator[Objection]:
    kind = version.schedule.rules
    if lacking := [_(figure.label) for figure in kind.figures if figure.name not in version.figures]:
        yield Objection("", _("These figures are missing: %(figures)s") % {"figures": ", ".join(lacking)})
    else:
        yield from (Objection("", _(message)) for message in kind.check_figures(version.figures))
