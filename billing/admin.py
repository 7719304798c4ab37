from collections.abc import Iterable
from typing import Any

from django.contrib import admin
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.translation import gettext_lazy as _

from backoffice.admin_screens import MasterAdmin, MasterForm
from backoffice.master import Objection
from billing.invoicing.printed_names import BANK_FIELDS
from billing.models import Account, CompanyProfile, DeductibleShare, PayerAlias, StatementAccount, TaxLabel
from contracts.rules.parties import objections_to_details, tidy_details
from tariffs.rules import unprintable


class CompanyForm(MasterForm):
    def tidy(self) -> None:
        tidy_details(self.instance)

    def objections(self) -> Iterable[Objection]:
        return [*objections_to_details(self.instance), *unprintable(self.instance, "contact")]


class ShippedAdmin(MasterAdmin):
    """The product relies on each of these rows, so they are only edited."""

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False


@admin.register(CompanyProfile)
class CompanyProfileAdmin(ShippedAdmin):
    form = CompanyForm
    fieldsets = (
        (None, {"fields": ("name", "kana", "address", "contact", "registration_number")}),
        (_("Bank account"), {"fields": (*BANK_FIELDS, "requester_code", "payment_file_line_ends")}),
        (_("Billing"), {"fields": ("confirmation_days", "swing_percent", "year_starts_in")}),
    )

    def has_add_permission(self, request: HttpRequest) -> bool:
        return self.has_change_permission(request) and not CompanyProfile.objects.exists()

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> HttpResponse:
        if pk := CompanyProfile.current().pk:
            return redirect("admin:billing_companyprofile_change", pk)
        return (
            redirect("admin:billing_companyprofile_add")
            if self.has_add_permission(request)
            else super().changelist_view(request)
        )

    def _own_page(self, record: Any) -> HttpResponse:
        return redirect("home")


@admin.register(Account)
class AccountAdmin(ShippedAdmin):
    list_display = ("key", "name", "name_en", "code", "sub_account", "is_by_party")
    fixed = ("key",)


@admin.register(TaxLabel)
class TaxLabelAdmin(ShippedAdmin):
    list_display = ("use", "yayoi", "freee", "moneyforward")
    fixed = ("use",)


@admin.register(DeductibleShare)
class DeductibleShareAdmin(MasterAdmin):
    list_display = ("starts_on", "percent", "yearly_cap")


@admin.register(PayerAlias)
class PayerAliasAdmin(MasterAdmin):
    list_display = ("name", "payer_code", "party")
    list_select_related = ("party",)
    search_fields = ("name", "payer_code", "party__code")
    autocomplete_fields = ("party",)


@admin.register(StatementAccount)
class StatementAccountAdmin(MasterAdmin):
    list_display = ("__str__", "has_western_years")
