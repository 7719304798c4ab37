"""The schedules, tax rates and recurring holidays that a new installation starts with."""

from datetime import date
from typing import Any

from django.db import migrations
from django.utils import timezone

BACKUP = {
    "rate_within": "9.82",
    "rate_summer": "40.30",
    "rate_daytime": "29.09",
    "rate_night": "25.62",
    "band_percent": "3",
    "summer_from": "07-01",
    "summer_to": "09-30",
    "daytime_from": "17",
    "daytime_to": "44",
    "fuel_alpha": "0.0848",
    "fuel_beta": "0.2323",
    "fuel_gamma": "0.8667",
    "fuel_base_price": "26500",
    "fuel_base_unit": "0.129",
    "fuel_addition": "0",
    "fuel_lag_months": "5",
    "penalty_multiple": "3",
    "penalty_months": "6",
}
PURCHASE = {
    "rate": "10.99",
    "band_percent": "3",
    "fuel_alpha": "0.0275",
    "fuel_beta": "0.4792",
    "fuel_gamma": "0.4275",
    "fuel_base_price": "45900",
    "fuel_base_unit": "0.211",
    "fuel_addition": "0",
    "fuel_lag_months": "5",
}
LEVY = {"rate_plan": "0.01", "rate_notice": "0.01", "congestion_percent": "5", "allowance_percent": "10"}
ANCILLARY = {
    "rate_high": "54.00",
    "rate_extra_high": "37.80",
    "tolerance_days": "5",
    "deposit_months": "3",
    "deposit_years": "2",
}
TRANSITION = "附則2 燃料費調整についての経過措置"

# code, kind, name, English name, direction, tariff text, tax mode
SCHEDULES = [
    ("change-levy", "change-levy", "変更賦課金", "Change levy", "in", "変更賦課金要綱", "untaxed"),
    ("backup-supply", "backup-supply", "振替供給補給電力", "Backup supply", "in", "振替供給補給電力要綱", "included"),
    ("surplus-purchase", "surplus-purchase", "託送購入", "Surplus purchase", "out", "託送購入要綱", "included"),
    (
        "ancillary",
        "ancillary",
        "アンシラリーサービス",
        "Ancillary service",
        "in",
        "アンシラリーサービス料金",
        "included",
    ),
    ("imbalance-shortage", "market-imbalance", "不足インバランス", "Imbalance shortage", "in", "", "added"),
    ("imbalance-surplus", "market-imbalance", "余剰インバランス", "Imbalance surplus", "out", "", "added"),
]
VERSIONS: dict[str, list[tuple[date, dict[str, str], str]]] = {
    "change-levy": [(date(2006, 4, 1), LEVY, "")],
    "backup-supply": [
        (date(2009, 9, 1), BACKUP | {"fuel_addition": "0.15"}, TRANSITION),
        (date(2009, 12, 1), BACKUP | {"fuel_addition": "0.14"}, TRANSITION),
        (date(2010, 4, 1), BACKUP, ""),
    ],
    "surplus-purchase": [(date(2014, 5, 1), PURCHASE, "")],
    "ancillary": [(date(2014, 4, 1), ANCILLARY, "")],
    "imbalance-shortage": [(date(2016, 4, 1), {}, "")],
    "imbalance-surplus": [(date(2016, 4, 1), {}, "")],
}
TAX_RATES = [(date(1997, 4, 1), 5), (date(2014, 4, 1), 8), (date(2019, 10, 1), 10)]
# 1 January is a national holiday already.
HOLIDAYS = [
    (1, 2, "both", "年始"),
    (1, 3, "both", "年始"),
    (4, 30, "night", "連休"),
    (5, 1, "night", "連休"),
    (5, 2, "night", "連休"),
    (12, 30, "night", "年末"),
    (12, 31, "both", "年末"),
]


def install(apps: Any, _editor: Any = None) -> None:
    def table(name: str) -> Any:
        return apps.get_model("tariffs", name).objects

    for code, kind, name, name_en, direction, text_title, tax_mode in SCHEDULES:
        schedule = table("Schedule").create(
            code=code, kind=kind, name=name, name_en=name_en, direction=direction, text_title=text_title
        )
        for starts_on, figures, note in VERSIONS[code]:
            table("ScheduleVersion").create(
                schedule=schedule, starts_on=starts_on, tax_mode=tax_mode, figures=figures, note=note
            )
    for starts_on, percent in TAX_RATES:
        table("TaxRate").create(starts_on=starts_on, percent=percent)
    for month, day, calendar, name in HOLIDAYS:
        table("ExtraHoliday").create(day=date(2000, month, day), calendar=calendar, every_year=True, name=name)
    # A first history row is what a later edit is compared with.
    for name in ("Schedule", "ScheduleVersion", "TaxRate", "ExtraHoliday"):
        for values in table(name).values():
            table(f"Historical{name}").create(**values, history_type="+", history_date=timezone.now())


class Migration(migrations.Migration):
    dependencies = [("tariffs", "0001_initial"), ("backoffice", "0002_roles")]
    operations = [migrations.RunPython(install, migrations.RunPython.noop)]
