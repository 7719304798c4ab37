from collections.abc import Iterable
from typing import Any

from django.contrib import admin, messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.utils.translation import gettext as _

from backoffice.admin_screens import MasterAdmin, MasterForm
from backoffice.master import Objection
from backoffice.pages import address, asked, whole_number
from tariffs.forms import figure_fields, figures_from
from tariffs.models import ExtraHoliday, FuelPrice, Schedule, ScheduleVersion, TaxRate
from tariffs.rules import objections_to


class TariffForm(MasterForm):
    def objections(self) -> Iterable[Objection]:
        return objections_to(self.instance)


class VersionForm(TariffForm):
    schedule: Schedule

    def tidy(self) -> None:
        self.instance.schedule = self.schedule
        self.instance.figures = figures_from(self.schedule.rules, self.cleaned_data, self.instance.figures)

    def objections(self) -> Iterable[Objection]:
        others = self.schedule.versions.exclude(pk=self.instance.pk)
        if others.filter(starts_on=self.instance.starts_on).exists():
            yield Objection("starts_on", str(_("Another version starts on this day.")))
        yield from super().objections()


@admin.register(Schedule)
class ScheduleAdmin(MasterAdmin):
    form = TariffForm
    list_display = ("code", "name", "kind", "direction")
    fixed = ("code", "kind", "direction")

    def response_post_save_add(self, request: HttpRequest, obj: Any) -> HttpResponse:
        return redirect(address("admin:tariffs_scheduleversion_add", schedule=obj.pk))


@admin.register(ScheduleVersion)
class ScheduleVersionAdmin(MasterAdmin):
    """Its fields depend on the schedule's kind, so the schedule is chosen first, on the rates page."""

    COMMON = ("starts_on", "tax_mode", "days_to_pay", "interest_rate", "note")
    list_display = ("schedule", *COMMON)
    list_filter = ("schedule",)

    def add_view(self, request: HttpRequest, *arguments: Any, **options: Any) -> HttpResponse:
        if self.has_add_permission(request) and not request.GET.get("schedule"):
            messages.info(request, str(_("Choose the schedule to add a version to.")))
            return redirect("rates")
        return super().add_view(request, *arguments, **options)

    def get_fieldsets(self, request: HttpRequest, obj: Any = None) -> Any:
        schedule = self._schedule(request, obj)
        names = list(figure_fields(schedule.rules, {})) if self.has_change_permission(request) else ["figures"]
        return [(str(schedule), {"fields": self.COMMON}), *([(_("Figures"), {"fields": names})] if names else [])]

    def get_form(self, request: HttpRequest, obj: Any = None, **options: Any) -> Any:
        schedule = self._schedule(request, obj)
        model = obj or schedule.versions.last()
        fields = figure_fields(schedule.rules, model.figures if model else {})
        options["form"] = type("VersionForm", (VersionForm,), {"schedule": schedule, **fields})
        return super().get_form(request, obj, **options)

    def get_changeform_initial_data(self, request: HttpRequest) -> dict[str, Any]:
        last = self._schedule(request, None).versions.last()
        return {name: getattr(last, name) for name in ("tax_mode", "days_to_pay", "interest_rate")} if last else {}

    def _schedule(self, request: HttpRequest, version: ScheduleVersion | None) -> Schedule:
        return (
            version.schedule if version else get_object_or_404(Schedule, pk=asked(request, "schedule", whole_number, 0))
        )


@admin.register(FuelPrice)
class FuelPriceAdmin(MasterAdmin):
    form = TariffForm
    list_display = ("__str__", "crude", "lng", "coal")


@admin.register(TaxRate)
class TaxRateAdmin(MasterAdmin):
    list_display = ("starts_on", "percent")


@admin.register(ExtraHoliday)
class ExtraHolidayAdmin(MasterAdmin):
    form = TariffForm
    list_display = ("day", "name", "calendar", "every_year", "ends_on")
