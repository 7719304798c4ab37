from django.apps import AppConfig
from django.db.models.signals import post_migrate, pre_migrate
from django.utils.translation import gettext_lazy as _


class BackofficeConfig(AppConfig):
    name = "backoffice"
    verbose_name = _("Back office")

    def ready(self) -> None:
        from simple_history.signals import post_create_historical_record

        from backoffice import append_only, master, users, watched  # noqa: F401 - users connects its receivers

        pre_migrate.connect(append_only.before_migrate, sender=self)
        post_migrate.connect(append_only.after_migrate, sender=self)
        pre_migrate.connect(watched.before_migrate, sender=self)
        post_migrate.connect(watched.after_migrate, sender=self)
        watched.connect()
        post_create_historical_record.connect(master.audit_change)
