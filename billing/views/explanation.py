"""What the pages of a charge, a draft and a document share: every yen explained."""

import re
from typing import Any

from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import render
from django.utils.translation import gettext as _

from backoffice.errors import Refused
from backoffice.pages import asked
from backoffice.tables.cells import parse_date
from backoffice.tables.output_files import attachment
from billing.explaining.formulas import interest_formula, line_formula, tax_formula, totals_of
from billing.explaining.pictures import heat_map, timeline
from billing.explaining.workbook import write_working
from billing.explaining.working import Working
from billing.models import Calculated, Paper
from contracts.metering.parser.time_cells import read_slot
from contracts.metering.series import SERIES_LABELS
from tariffs.periods import slot_label


def explained(request: HttpRequest, calculated: Calculated, template: str, context: dict[str, Any]) -> HttpResponseBase:
    working = Working(calculated) if calculated.is_rated else None
    if working and request.GET.get("export") == "xlsx":
        code = re.sub(r"[^\w-]", "_", calculated.contract.code)
        with attachment(f"working-{code}-{calculated.schedule.code}-{calculated.first_day}.xlsx") as (out, respond):
            write_working(out, working)
            return respond()
    context |= {
        "paper": calculated,
        "working": working,
        "lines": [(line, _(line.label), line_formula(line)) for line in calculated.lines],
    }
    if calculated.lines:
        context |= {"totals": totals_of(calculated), "tax_formula": tax_formula(calculated)}
    if isinstance(calculated, Paper) and calculated.concerns_id:
        context["interest_formula"] = interest_formula(calculated.details)
    if working and working.columns:
        context |= _half_hours(request, working)
        if "HX-Request" in request.headers:
            return render(request, "billing/explain/half_hours.html", context)
    elif working:
        context["timeline"] = timeline(working)
    return render(request, template, context)


def _half_hours(request: HttpRequest, working: Working) -> dict[str, Any]:
    """Until one is picked, the half-hour shown is the largest."""
    columns = {column.name: column for column in working.columns}
    column = columns.get(request.GET.get("column", ""), columns[working.kind.headline])
    by_day = working.by_day(column.name)
    day = asked(request, "day", parse_date, max(by_day, key=lambda day: max(by_day[day])))
    if day not in by_day:
        raise Refused(_("That day is not billed here."))
    slot = asked(request, "slot", read_slot, by_day[day].index(max(by_day[day]))) + 1
    steps, sources = working.half_hour(day, slot)
    return {
        "column": column,
        "heat_map": heat_map(working, column, (day, slot)),
        "day": day,
        "slot": slot,
        "slot_label": slot_label(slot),
        "steps": steps,
        "sources": [(SERIES_LABELS[need.series], need.code, value, upload) for need, value, upload in sources],
    }
