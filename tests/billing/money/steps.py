from backoffice.roles import system_user
from billing.accounting.balances import trial_balance
from billing.banking.statements import load_statements
from billing.closing.month_close import close_month
from billing.models import BankLine
from contracts.models import AgreedFigure, Contract, Generator
from tariffs.periods import add_months
from tests.billing.zengin import statement
from tests.factories import (
    approve_all,
    day,
    make_contract,
    make_file,
    make_fuel_prices,
    make_user,
    run_month_end,
    store_series,
)

P1, P2 = "ﾋﾟ-ﾜﾝ(ｶ", "ﾋﾟ-ﾂ-(ｶ"
BANK_DETAILS = {
    "bank_code": "0001",
    "branch_code": "001",
    "account_type": "ordinary",
    "account_number": "0000001",
    "account_holder": "ピーワン（カ",
}


def bill(month, on=None):
    run_month_end(month)
    return approve_all(on or add_months(day(month), 1))


def load(*rows, **options):
    file = make_file(statement(*rows, **options), "meisai.dat")
    load_statements([file], today=day("2025-12-31"), by=system_user())
    return BankLine.objects.latest("pk")


def balance(key, on=None):
    """Debits less credits, as booked by a day."""
    return next(row.closing for row in trial_balance(None, on and day(on)) if row.account.key == key)


def close(*months):
    for month in months:
        close_month(month=day(month), today=day("2026-01"), despite_open_items=True, by=make_user("kacho", "manager"))


def set_kw(contract, kw):
    generator = Generator.objects.get(contract=contract)
    generator.rated_kw = kw
    generator.save()


def sell(party, surplus=100, month="2025-04", gaps=None):
    """Each half-hour has that surplus, at 10.99 − 4.22 = 6.77 yen. For April, 100 kWh comes to 974,880 yen."""
    contract = Contract.objects.filter(code="S1").first() or make_contract(
        "S1",
        "surplus-purchase",
        party=party,
        contract_kw=100_000,
        starts_on=month,
        terminated_on=add_months(day(month), 1),
    )
    make_fuel_prices(month)
    store_series(contract, "notified", month, 1000)
    store_series(contract, "metered", month, 1000 + surplus, gaps)
    return contract


def agree_energy(contract, kwh, starts_on="2025-04-01"):
    fields = {"replaces": "bought-energy", "starts_on": day(starts_on), "value": kwh, "reason": "計量器の故障"}
    return AgreedFigure.objects.create(contract=contract, **fields)
