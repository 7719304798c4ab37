"""The accounts, tax labels and deductible shares that a new installation starts with."""

from datetime import date
from typing import Any

from django.db import migrations
from django.utils import timezone

# key, name, English name, whether each party is a sub-account
ACCOUNTS = [
    ("bank", "普通預金", "Bank", False),
    ("receivable", "売掛金", "Receivable", True),
    ("interest_receivable", "未収入金", "Interest receivable", True),
    ("interest_accrued", "未収収益", "Interest accrued, not billed", True),
    ("advance_paid", "前払金", "Advances paid", True),
    ("tax_paid", "仮払消費税等", "Consumption tax paid", False),
    ("payable", "買掛金", "Payable", True),
    ("interest_payable", "未払金", "Interest payable", True),
    ("interest_accrued_payable", "未払費用", "Interest owed, not billed", True),
    ("advance_received", "前受金", "Advances received", True),
    ("deposit_held", "預り保証金", "Deposits held", True),
    ("tax_collected", "仮受消費税等", "Consumption tax collected", False),
    ("sales", "売上高", "Sales", False),
    ("penalty_income", "雑収入", "Penalties", False),
    ("interest_income", "雑収入", "Late interest earned", False),
    ("written_back", "雑収入", "Payables and interest released", False),
    ("purchases", "仕入高", "Purchases", False),
    ("interest_expense", "雑損失", "Late interest incurred", False),
    ("interest_waived", "雑損失", "Late interest waived", False),
    ("written_off", "貸倒損失", "Written off", False),
]
SUB_ACCOUNTS = {
    "penalty_income": "違約金",
    "interest_income": "延滞利息",
    "written_back": "債務免除",
    "interest_expense": "延滞利息",
    "interest_waived": "延滞利息免除",
}
# use, Yayoi, freee, Money Forward
TAX_LABELS = [
    ("sale", "課税売上内{rate}%", "課税売上{rate}%", "課税売上 {rate}%"),
    ("sale-refund", "課税売返内{rate}%", "課税売返{rate}%", "課税売上-返還等 {rate}%"),
    ("purchase", "課対仕入内{rate}%適格", "課対仕入{rate}%", "課税仕入 {rate}%"),
    ("purchase-refund", "課対仕返内{rate}%", "課対仕返{rate}%", "課税仕入-返還等 {rate}%"),
    ("unregistered", "課対仕入内{rate}%区分{share}%", "課対仕入(控{share}){rate}%", "課税仕入 {rate}%"),
    ("unregistered-refund", "課対仕返内{rate}%区分{share}%", "課対仕返(控{share}){rate}%", "課税仕入-返還等 {rate}%"),
    ("outside", "対象外", "対象外", "対象外"),
]
SHARES = [(2023, 80), (2026, 70), (2028, 50), (2030, 30), (2031, 0)]


def install(apps: Any, _editor: Any = None) -> None:
    def table(name: str) -> Any:
        return apps.get_model("billing", name).objects

    for key, name, name_en, is_by_party in ACCOUNTS:
        table("Account").create(
            key=key, name=name, name_en=name_en, is_by_party=is_by_party, sub_account=SUB_ACCOUNTS.get(key, "")
        )
    for use, yayoi, freee, moneyforward in TAX_LABELS:
        table("TaxLabel").create(use=use, yayoi=yayoi, freee=freee, moneyforward=moneyforward)
    for year, percent in SHARES:
        table("DeductibleShare").create(starts_on=date(year, 10, 1), percent=percent)
    # A first history row is what a later edit is compared with.
    for name in ("Account", "TaxLabel", "DeductibleShare"):
        for values in table(name).values():
            table(f"Historical{name}").create(**values, history_type="+", history_date=timezone.now())


class Migration(migrations.Migration):
    dependencies = [("billing", "0001_initial")]
    operations = [migrations.RunPython(install, migrations.RunPython.noop)]
