"""The accounts and tax labels for suspense, clearing, bad debts and recoveries, and the cap on the deductible share."""

from datetime import date
from typing import Any

from django.db import migrations
from django.utils import timezone

# key, name, English name, sub-account
ACCOUNTS = [
    ("suspense", "仮受金", "Suspense", ""),
    ("clearing", "仮受金", "Set-offs and transfers", "相殺・振替"),
    ("recovered", "償却債権取立益", "Bad debts recovered", ""),
]
# use, Yayoi, freee, Money Forward
TAX_LABELS = [
    ("old-purchase", "課対仕入内{rate}%", "課対仕入{rate}%", "課税仕入 {rate}%"),
    ("old-purchase-refund", "課対仕返内{rate}%", "課対仕返{rate}%", "課税仕入-返還等 {rate}%"),
    ("bad-debt", "課税売倒内{rate}%", "課税売倒{rate}%", "課税売上-貸倒 {rate}%"),
    ("recovery", "課税売回内{rate}%", "課税売回{rate}%", "課税売上-貸倒回収 {rate}%"),
]
# Where a user has not changed them. A closed month keeps the labels that it closed with.
REWORDED = [
    ("yayoi", "課対仕入内{rate}%区分{share}%", "課対仕入内{rate}%区分{share%}"),
    ("yayoi", "課対仕返内{rate}%区分{share}%", "課対仕返内{rate}%区分{share%}"),
    ("freee", "課対仕入(控{share}){rate}%", "課対仕入（控{share}）{rate}%"),
    ("freee", "課対仕返(控{share}){rate}%", "課対仕返（控{share}）{rate}%"),
]
CAP_FROM, CAP = date(2026, 10, 1), 100_000_000


def install(apps: Any, _editor: Any = None) -> None:
    def table(name: str) -> Any:
        return apps.get_model("billing", name).objects

    def note(name: str, pk: int, history_type: str) -> None:
        values = table(name).values().get(pk=pk)
        table(f"Historical{name}").create(**values, history_type=history_type, history_date=timezone.now())

    for key, name, name_en, sub_account in ACCOUNTS:
        note("Account", table("Account").create(key=key, name=name, name_en=name_en, sub_account=sub_account).pk, "+")
    for use, yayoi, freee, moneyforward in TAX_LABELS:
        note("TaxLabel", table("TaxLabel").create(use=use, yayoi=yayoi, freee=freee, moneyforward=moneyforward).pk, "+")
    for target, old, new in REWORDED:
        for pk in list(table("TaxLabel").filter(**{target: old}).values_list("pk", flat=True)):
            table("TaxLabel").filter(pk=pk).update(**{target: new})
            note("TaxLabel", pk, "~")
    for pk in list(
        table("DeductibleShare").filter(starts_on__gte=CAP_FROM, percent__gt=0).values_list("pk", flat=True)
    ):
        table("DeductibleShare").filter(pk=pk).update(yearly_cap=CAP)
        note("DeductibleShare", pk, "~")


class Migration(migrations.Migration):
    dependencies = [("billing", "0004_bank_links_and_ageing")]
    operations = [migrations.RunPython(install, migrations.RunPython.noop)]
