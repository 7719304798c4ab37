from typing import Any

from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _


class BillingConfig(AppConfig):
    name = "billing"
    verbose_name = _("Billing")

    def ready(self) -> None:
        from backoffice.master import master_changed
        from billing.charging import staleness
        from billing.settlement import bank_accounts
        from billing.settlement.signals import money_recorded, payment_reversed
        from contracts.metering.signals import series_changed

        master_changed.connect(staleness.master_changed)
        master_changed.connect(bank_accounts.master_changed)
        series_changed.connect(staleness.series_changed)
        money_recorded.connect(_money_recorded)
        payment_reversed.connect(_payment_reversed)


# Banking is slow to import, and most commands never need it.


def _money_recorded(**details: Any) -> None:
    from billing.banking import auto_matching

    auto_matching.money_recorded(**details)


def _payment_reversed(**details: Any) -> None:
    from billing.banking import auto_matching

    auto_matching.payment_reversed(**details)
