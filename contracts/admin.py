from collections.abc import Iterable
from typing import Any

from django import forms
from django.contrib import admin
from django.http import HttpRequest, HttpResponse
from django.utils.translation import gettext_lazy as _

from backoffice.admin_screens import MasterAdmin, MasterForm
from backoffice.master import Objection
from backoffice.pages import address
from contracts import models as records
from contracts.attached_schedules import attach_schedules
from contracts.files.kinds import MASTER_KINDS, MasterKind
from contracts.handover import warnings_about_new_party
from contracts.models import BankAccount, Contract, ContractRecord, ContractSchedule, Party
from contracts.rules.objections import objections_to, objections_to_deleting
from contracts.rules.parties import tidy_details
from tariffs.models import Schedule


class CheckedForm(MasterForm):
    def tidy(self) -> None:
        if isinstance(self.instance, BankAccount):
            tidy_details(self.instance)

    def objections(self) -> Iterable[Objection]:
        return [objection for _record, objection in objections_to([self.instance])]


class ContractForm(MasterForm):
    attached = forms.ModelMultipleChoiceField(
        Schedule.objects.all(), label=_("Schedules"), widget=forms.CheckboxSelectMultiple, required=False
    )
    # Set when the form asks about a change of party.
    handover_address = ""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        if self.instance.pk:
            self.initial["attached"] = list(self.instance.schedules.all())
            self.fields["party_was_wrong"] = forms.BooleanField(
                label=_("The party was wrong from the start. Change it, and correct the invoices."), required=False
            )

    def last_change(self) -> Any:
        attached = ContractSchedule.history.filter(contract_id=self.instance.pk).order_by("history_id").last()
        return max(filter(None, [super().last_change(), attached]), key=lambda row: row.history_date, default=None)

    def clean_party(self) -> Party:
        party = self.cleaned_data["party"]
        if self.instance.pk and party.pk != self.instance.party_id:
            for warning in warnings_about_new_party([self.instance.pk]):
                self.handover_address = address("contract-handover", self.instance.pk, party=party.code)
                if not self["party_was_wrong"].data:
                    self.add_error(None, warning)
        return party

    def objections(self) -> Iterable[Objection]:
        found = objections_to([self.instance], schedules={self.instance.code: list(self.cleaned_data["attached"])})
        return [Objection("attached" if name == "schedules" else name, message) for _record, (name, message) in found]


class ImportableAdmin(MasterAdmin):
    """Its columns are those of its kind of file."""

    form: Any = CheckedForm
    change_list_template = "admin/importable_list.html"

    @property
    def kind(self) -> MasterKind:
        return next(kind for kind in MASTER_KINDS.values() if kind.model is self.model)

    def get_fields(self, request: HttpRequest, obj: Any = None) -> list[str]:
        return [field.name for field in self.kind.fields.values()]

    def listed(self) -> list[str]:
        return [field.name for field in self.kind.fields.values() if not field.many_to_many][:7]

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> HttpResponse:
        return super().changelist_view(request, {"kind": self.kind})

    def objections_to_deleting(self, record: Any) -> Iterable[Objection]:
        return objections_to_deleting(record)


@admin.register(Party, records.Path)
class CodedAdmin(ImportableAdmin):
    search_fields = ("code", "name")
    fixed = ("code",)


@admin.register(Contract)
class ContractAdmin(ImportableAdmin):
    form = ContractForm
    search_fields = ("code", "party__code", "party__name")
    list_filter = ("type",)
    list_select_related = ("party",)
    autocomplete_fields = ("party",)
    fixed = ("code",)

    def get_fields(self, request: HttpRequest, obj: Any = None) -> list[str]:
        shown = "attached" if self.has_change_permission(request) else "schedules"
        return [shown if name == "schedules" else name for name in super().get_fields(request, obj)]

    def save_related(self, request: HttpRequest, form: Any, formsets: Any, change: bool) -> None:
        attach_schedules({form.instance: list(form.cleaned_data["attached"])})


@admin.register(*(kind.model for kind in MASTER_KINDS.values() if issubclass(kind.model, ContractRecord)))
class ContractRecordAdmin(ImportableAdmin):
    search_fields = ("contract__code",)
    list_select_related = ("contract",)
    autocomplete_fields: tuple[str, ...] = ("contract",)
    fixed = ("contract",)

    def __init__(self, model: Any, admin_site: admin.AdminSite) -> None:
        super().__init__(model, admin_site)
        self.autocomplete_fields = tuple(name for name in ("contract", "party") if name in self.kind.fields)
