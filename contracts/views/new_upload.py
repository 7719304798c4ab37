"""Uploading half-hourly files: choose them, see how they are read, then load."""

import re
from collections.abc import Iterable, Sequence
from typing import Any
from urllib.parse import urlencode

import msgspec
from django import forms
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils import translation
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from backoffice import inbox
from backoffice.access import SignedInRequest, allow
from backoffice.errors import Refused
from backoffice.forms import FilesField, Form, posted
from backoffice.jobs import start_job
from backoffice.pages import address, form_page
from backoffice.roles import STAFF
from backoffice.tables.cells import header_key
from backoffice.tables.output_files import download
from contracts.metering.mappings import columns_of, remember, remembered
from contracts.metering.parser.grids import day_headings
from contracts.metering.parser.options import ReadOptions
from contracts.metering.parser.vocabulary import KEY_LABELS, meanings_in
from contracts.metering.report import TIMES_LABELS
from contracts.metering.series import SERIES_KINDS, UNIT_LABELS, SeriesKind
from contracts.metering.uploads import preview_series
from contracts.models import Area
from contracts.views.uploads import report_context

MOST_MAPPED = 47
# On this screen, the form does what a command's options do.
COMMAND_LINE_HINT = re.compile(r" ?[(（]--[^)）]*[)）]")
AUTOMATIC = ("", _("As the file says"))


class ChooseForm(Form):
    kind = forms.ChoiceField(label=_("Kind"), choices=[(key, kind.label) for key, kind in SERIES_KINDS.items()])
    uploads = FilesField(
        help_text=_("CSV, tab-separated or Excel files, or a ZIP of them. Nothing is stored until you confirm.")
    )


class OptionsForm(Form):
    def __init__(self, kind: SeriesKind, headings: Sequence[str], **arguments: Any) -> None:
        super().__init__(**arguments)
        # A grid has nothing to map.
        self.headings = (
            []
            if len(headings) > MOST_MAPPED or len(day_headings(headings)) > 1
            else list(dict.fromkeys(filter(None, headings)))
        )
        for name in kind.key_columns:
            if name == "area":
                self._choice(name, KEY_LABELS[name], Area.choices)
            elif name in ("contract", "point", "path"):
                self.fields[name] = forms.CharField(
                    label=KEY_LABELS[name], required=False, help_text=_("Only if the file does not name it.")
                )
        if "contract" in self.fields:
            self.fields["contract"].widget.attrs["data-suggestions"] = reverse("contract-suggestions")
        self._choice("series", _("Series"), kind.series.items())
        self._choice("unit", _("Unit"), [(unit, UNIT_LABELS[unit]) for unit in kind.units])
        self._choice("times", _("Times"), [(mark, TIMES_LABELS[mark]) for mark in ("start", "end")])
        for position, heading in enumerate(self.headings):
            self._choice(f"column_{position}", heading, meanings_in(kind).items())
        for field in self.fields.values():
            field.widget.attrs |= {"data-submit-on-change": True, "form": "reading"}

    def options(self) -> ReadOptions:
        data = self.cleaned_data if self.is_valid() else {}
        columns = tuple(
            (heading, data[key]) for at, heading in enumerate(self.headings) if data.get(key := f"column_{at}")
        )
        return ReadOptions(
            columns=columns, **{name: value for name, value in data.items() if not name.startswith("column_")}
        )

    def data_for(self, options: ReadOptions) -> dict[str, str]:
        meanings = {header_key(heading): meaning for heading, meaning in options.columns}
        columns = {f"column_{at}": meanings.get(header_key(heading), "") for at, heading in enumerate(self.headings)}
        return columns | {name: getattr(options, name) for name in ("series", "unit", "times")}

    def _choice(self, name: str, label: StrOrPromise, choices: Iterable[tuple[str, Any]]) -> None:
        self.fields[name] = forms.ChoiceField(label=label, choices=[AUTOMATIC, *choices], required=False)


@allow(read=STAFF, change=STAFF)
def choose_files(request: SignedInRequest) -> HttpResponse:
    return form_page(
        request,
        ChooseForm(initial={"kind": request.GET.get("kind")}, **posted(request)),
        lambda data: address(
            "upload-preview", data["kind"], inbox.receive(data["uploads"]), contract=request.GET.get("contract")
        ),
        template="contracts/upload_new.html",
        title=_("Upload half-hourly data"),
        submit=_("Preview"),
        cancel=reverse("uploads"),
        kinds=SERIES_KINDS.values(),
    )


@allow(read=STAFF, change=STAFF)
def preview(request: SignedInRequest, kind_key: str, token: str) -> HttpResponse:
    """The options are in the address, and the confirmation posts to it, so what is loaded is what was shown."""
    kind, files = _kind(kind_key), inbox.waiting_files(token)
    columns = columns_of(kind, files)
    headings = [heading for heading, _values in columns]
    earlier = None if "times" in request.GET else remembered(kind, headings)
    data = (OptionsForm(kind, headings).data_for(earlier) if earlier else {}) | request.GET.dict()
    form = OptionsForm(kind, headings, data=data)
    options = form.options()
    if request.method == "POST":
        remember(kind, headings, options)
        arguments = {"kind": kind.key, "token": token, "options": msgspec.json.decode(msgspec.json.encode(options))}
        return redirect(start_job("load-series", by=request.user, subject=files[0].name, **arguments))
    context: dict[str, Any] = {"title": _("Preview"), "lead": ", ".join(file.name for file in files[:5]), "form": form}
    context |= {"is_remembered": bool(earlier), "confirm_at": f"{request.path}?{urlencode({'times': '', **data})}"}
    try:
        context |= report_context(preview_series(kind, files, options))
    except Refused as refusal:
        context["faults"] = [COMMAND_LINE_HINT.sub("", message) for message in refusal.messages]
    context["columns"] = [(form[f"column_{at}"], dict(columns)[heading]) for at, heading in enumerate(form.headings)]
    return render(request, "contracts/upload_preview.html", context)


@allow()
def template(request: HttpRequest, kind_key: str) -> HttpResponseBase:
    kind = _kind(kind_key)
    with translation.override("ja"):
        header = [str(label) for label in (*(KEY_LABELS[key] for key in kind.key_columns), *kind.series.values())]
    return download(kind.key, "xlsx" if request.GET.get("export") == "xlsx" else "csv", header, [], text_columns=[0])


def _kind(key: str) -> SeriesKind:
    if key not in SERIES_KINDS:
        raise Http404
    return SERIES_KINDS[key]
