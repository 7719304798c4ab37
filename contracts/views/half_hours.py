"""One day's half-hours of a contract, a path or an area: seen, and fixed with a reason."""

from collections import defaultdict
from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import dataclass
from typing import Any

import numpy as np
from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils.translation import gettext_lazy as _

from backoffice.access import SignedInRequest, allow
from backoffice.errors import Code, Refused
from backoffice.forms import CodeField, DayField, Form, ReasonForm, posted
from backoffice.locks import exclusive
from backoffice.pages import form_page
from backoffice.roles import STAFF
from backoffice.tables.cells import BadCell, trimmed
from contracts.metering.fixes import fix_half_hours
from contracts.metering.parser.values import read_value
from contracts.metering.series import AREA_SERIES, PATH_SERIES, POINT_SERIES, SERIES_LABELS, UNIT_LABELS, kind_holding
from contracts.metering.store import Address, current_series
from contracts.models import Area, Contract, Path, SeriesRevision, Upload
from tariffs.periods import DAY, SLOTS_PER_DAY, slot_label
from tariffs.rating.slots import MISSING, Slots, thousandths


class DayForm(Form):
    contract = CodeField(Contract, "contract-suggestions", label=_("Contract"), required=False)
    path = forms.ModelChoiceField(Path.objects.all(), to_field_name="code", label=_("Path"), required=False)
    area = forms.ChoiceField(label=_("Area"), choices=[("", "---------"), *Area.choices], required=False)
    day = DayField(label=_("Date"))


@dataclass
class Cell:
    name: str
    # What the page showed. Only a cell that the clerk has changed from that is saved.
    shown: str
    text: str
    fault: str = ""
    is_stale: bool = False


@allow(change=STAFF)
def half_hours(request: SignedInRequest) -> HttpResponse:
    # The lock keeps the stored values as they are, from comparing them until saving.
    with exclusive() if request.method == "POST" else nullcontext():
        return _grid(request)


def _grid(request: SignedInRequest) -> HttpResponse:
    chooser = DayForm(request.GET if request.GET.get("day") else None, initial=request.GET.dict())
    context: dict[str, Any] = {"title": _("Fix half-hours"), "chooser": chooser}
    months = _months(chooser.cleaned_data) if chooser.is_valid() else {}
    if not months:
        return render(request, "contracts/half_hours.html", context)
    day, form = chooser.cleaned_data["day"], ReasonForm(**posted(request))
    changes: dict[Address, dict[int, int]] = defaultdict(dict)
    rows = [
        (
            slot,
            slot_label(slot),
            [
                _cell(request, address, values, (day.day - 1) * SLOTS_PER_DAY + slot - 1, changes)
                for address, values in months.items()
            ],
        )
        for slot in range(1, SLOTS_PER_DAY + 1)
    ]

    def save(data: dict[str, Any]) -> Upload:
        if any(cell.is_stale for _slot, _label, cells in rows for cell in cells):
            message = _("Some of these half-hours were changed after you opened the page. Nothing was saved.")
            raise Refused(message, code=Code.WRONG_STATE)
        if any(cell.fault for _slot, _label, cells in rows for cell in cells):
            raise Refused(_("Some values cannot be read. Nothing was saved."))
        return fix_half_hours(changes=changes, reason=data["reason"], by=request.user)

    headings = [(SERIES_LABELS[at.series], at.point, UNIT_LABELS[kind_holding(at.series).unit]) for at in months]
    context |= {"rows": rows, "headings": headings, "day_before": str(day - DAY), "day_after": str(day + DAY)}
    return form_page(
        request,
        form,
        save,
        done=_("Saved. Calculate the month again."),
        template="contracts/half_hours.html",
        **context,
    )


def _months(chosen: Mapping[str, Any]) -> dict[Address, Slots]:
    month, contract = chosen["day"].replace(day=1), chosen["contract"]
    if contract:
        stored = current_series(months=[month], contract_ids=[contract.pk])
        points = [point.code for point in contract.points.all()] or [""]
        usual = (
            [] if stored else [Address(series, month, contract.pk, code) for code in points for series in POINT_SERIES]
        )
    elif chosen["path"]:
        stored = current_series(months=[month], path_ids=[chosen["path"].pk])
        usual = [Address(series, month, path_id=chosen["path"].pk) for series in PATH_SERIES]
    elif chosen["area"]:
        stored = current_series(months=[month], areas=[chosen["area"]])
        usual = [Address(series, month, area=chosen["area"]) for series in AREA_SERIES]
    else:
        return {}
    addresses = sorted({*stored, *usual}, key=lambda at: (at.point, list(SERIES_LABELS).index(at.series)))
    return {at: stored[at].values if at in stored else np.full(at.size, MISSING) for at in addresses}


def _cell(request: HttpRequest, at: Address, values: Slots, index: int, changes: dict[Address, dict[int, int]]) -> Cell:
    name, kind = f"{at.series}:{at.point}:{index}", kind_holding(at.series)
    stored = "" if values[index] == MISSING else thousandths(int(values[index]))
    shown, typed = request.POST.get(f"shown:{name}", stored), request.POST.get(name, stored)
    cell = Cell(name, stored, stored if typed == shown else typed)
    if cell.text != stored:
        try:
            changes[at][index] = read_value(trimmed(cell.text), kind, kind.unit)
        except BadCell as error:
            cell.fault = str(error)
        if shown != stored:
            cell.is_stale, cell.fault = True, _missed_change(at, shown, stored)
    return cell


def _missed_change(at: Address, before: str, after: str) -> str:
    revision = SeriesRevision.objects.filter(**at._asdict()).order_by("pk").last()
    message = _("Changed from %(before)s to %(after)s (last saved by %(user)s). Saving again replaces it.")
    user = revision.upload.loaded_by if revision else "—"
    return message % {"before": before or _("gap"), "after": after or _("gap"), "user": user}
