"""What each record of a contract must satisfy by itself."""

from collections.abc import Iterator
from datetime import timedelta
from typing import Any

from django.utils.translation import gettext as _

from backoffice.clock import today
from backoffice.master import Objection
from contracts import models
from contracts.dossier import TERM_NAMES
from tariffs.periods import JST, add_months
from tariffs.rules import out_of_order, unprintable

FURTHEST_AHEAD = timedelta(days=92)
RANGES: dict[type, tuple[str, str]] = {
    models.Contract: ("starts_on", "terminated_on"),
    models.Generator: ("connected_on", "disconnected_on"),
    models.Deduction: ("starts_on", "ends_on"),
    models.Suspension: ("stopped_on", "resumed_on"),
    models.AgreedFigure: ("starts_on", "ends_on"),
    models.Exemption: ("starts_at", "ends_at"),
    models.DispatchOrder: ("starts_at", "ends_at"),
}


def objections_to_record(record: Any) -> Iterator[Objection]:
    if type(record) in RANGES:
        yield from out_of_order(record, *RANGES[type(record)])
    match record:
        case models.Contract():
            yield from unprintable(record, "code")
            if record.ancillary_starts_on and record.ancillary_starts_on < record.starts_on:
                yield Objection("ancillary_starts_on", _("It cannot come before the contract starts."))
        case models.ContractChange() if all(getattr(record, name) in (None, "") for name in ("party", *TERM_NAMES)):
            yield Objection("", _("The change states no term."))
        case models.Exemption() | models.DispatchOrder():
            for field in ("starts_at", "ends_at"):
                moment = getattr(record, field).astimezone(JST)
                if moment.minute % 30 or moment.second or moment.microsecond:
                    yield Objection(field, _("It must be on the hour or the half-hour."))
        case models.ReadingDay() if record.base_month:
            if not add_months(record.read_on, -1) <= record.base_month <= add_months(record.read_on, 1):
                yield Objection("base_month", _("It must be the reading day's month, or one next to it."))
        case models.AgreedDate() if record.agreed_on < record.month:
            yield Objection("agreed_on", _("A month's energy cannot be agreed before the month begins."))
        case models.AgreedDate() if record.agreed_on > today() + FURTHEST_AHEAD:
            yield Objection("agreed_on", _("It is more than three months ahead. Check the year."))
        case models.AgreedFigure():
            yield from _agreed_figure(record)
        case models.GeneratorFailure() if record.revised_at and record.revised_at < record.failed_at:
            yield Objection("revised_at", _("The notification cannot be revised before the failure."))


def _agreed_figure(figure: models.AgreedFigure) -> Iterator[Objection]:
    yield from unprintable(figure, "reason")
    if figure.replaces == figure.Replaces.BOUGHT_ENERGY:
        if figure.ends_on:
            yield Objection("ends_on", _("Agreed energy is for one period, so it has no end day."))
        if figure.value != int(figure.value):
            yield Objection("value", _("Agreed energy is a whole number of kWh."))
