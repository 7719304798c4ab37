"""The kinds of master-data file, in the order that they depend on each other."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from django.db.models import Model
from django_stubs_ext import StrOrPromise

from contracts import models
from tariffs.models import FuelPrice

BANK_COLUMNS = "bank_code bank_name branch_code branch_name account_type account_number account_holder"
# Headings that people use, beside a column's name and its labels in both languages.
OTHER_HEADINGS = {
    "code": ["コード"],
    "contracts.code": ["契約番号", "契約ID", "contract"],
    "schedules": ["schedule", "料金"],
    "contract_kw": ["契約kW", "契約容量"],
    "loss_rate": ["ロス率"],
    "parties.code": ["取引先コード", "契約者番号"],
    "name": ["名称", "名前", "氏名", "会社名"],
    "kana": ["カナ", "フリガナ", "ふりがな", "名称カナ", "カナ名称"],
    "address": ["所在地"],
    "registration_number": ["インボイス登録番号", "適格請求書発行事業者登録番号"],
    "party": ["契約者コード", "取引先", "取引先コード", "party code"],
    "contract": ["契約コード", "契約番号", "contract code"],
    "type": ["種別", "契約区分"],
    "starts_on": ["契約開始日", "適用開始日", "start date"],
    "terminated_on": ["終了日", "契約終了日", "解約日", "消滅日", "廃止日", "end date", "ends_on"],
    "from": ["変更日", "適用開始日"],
    "path": ["連系線コード", "経路", "path code"],
    "crude": ["原油"],
    "lng": ["液化天然ガス"],
    "coal": ["石炭"],
}


@dataclass(frozen=True)
class MasterKind:
    key: str
    model: type[Model]
    # The columns that identify a record, then the others, separated by spaces.
    identifying: str
    others: str
    # Where a column is not named after its field.
    renamed: dict[str, str] = field(default_factory=dict)

    @property
    def label(self) -> StrOrPromise:
        return self.model._meta.verbose_name_plural or self.key

    @property
    def key_columns(self) -> list[str]:
        return self.identifying.split()

    @cached_property
    def fields(self) -> dict[str, Any]:
        """The model's field for each column."""
        columns = [*self.key_columns, *self.others.split()]
        return {column: self.model._meta.get_field(self.renamed.get(column, column)) for column in columns}

    @property
    def headings(self) -> dict[str, list[StrOrPromise]]:
        return {
            column: [
                model_field.verbose_name,
                *OTHER_HEADINGS.get(column, []),
                *OTHER_HEADINGS.get(f"{self.key}.{column}", []),
            ]
            for column, model_field in self.fields.items()
        }

    def is_required(self, column: str) -> bool:
        model_field = self.fields[column]
        return not (model_field.blank or model_field.has_default() or model_field.many_to_many)


REGISTRATION_DAYS = "registered_on deregistered_on"
TERMS = "contract_kw band_kwh loss_rate voltage path area"
MASTER_KINDS = {
    kind.key: kind
    for kind in (
        MasterKind(
            "parties",
            models.Party,
            "code",
            f"name kana address registration_number payer_code {BANK_COLUMNS} {REGISTRATION_DAYS}",
        ),
        MasterKind("paths", models.Path, "code", "name"),
        MasterKind(
            "contracts",
            models.Contract,
            "code",
            f"party type schedules starts_on terminated_on {TERMS} ancillary_starts_on",
        ),
        MasterKind("contract-changes", models.ContractChange, "contract from", f"{TERMS} party", {"from": "starts_on"}),
        MasterKind("points", models.Point, "contract code", "kind"),
        MasterKind("generators", models.Generator, "contract name connected_on", "rated_kw disconnected_on"),
        MasterKind("deductions", models.Deduction, "contract ground starts_on", "kw ends_on"),
        MasterKind("suspensions", models.Suspension, "contract stopped_on", "resumed_on"),
        MasterKind("reading-days", models.ReadingDay, "contract read_on", "base_month"),
        MasterKind("exemptions", models.Exemption, "contract reason starts_at", "ends_at levy"),
        MasterKind("dispatch-orders", models.DispatchOrder, "contract starts_at", "ends_at"),
        MasterKind("agreed-dates", models.AgreedDate, "contract month", "agreed_on"),
        MasterKind("agreed-figures", models.AgreedFigure, "contract replaces starts_on", "value reason ends_on"),
        MasterKind("generator-failures", models.GeneratorFailure, "contract failed_at", "revised_at note"),
        MasterKind("fuel-prices", FuelPrice, "window_start", "crude lng coal"),
    )
}
