from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _


class BillingConfig(AppConfig):
    name = "billing"
    verbose_name = _("Billing")

    def ready(self) -> None:
        from backoffice.master import master_changed
        from billing.charging import staleness
        from contracts.metering.signals import series_changed

        master_changed.connect(staleness.master_changed)
        series_changed.connect(staleness.series_changed)
