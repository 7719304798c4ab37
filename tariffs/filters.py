from typing import Any

import django_filters
from django.utils.translation import gettext_lazy as _

from tariffs.models import Schedule


class ScheduleFilter(django_filters.ModelChoiceFilter):
    """By code, so that an address reads `?schedule=backup-supply`."""

    def __init__(self, **options: Any) -> None:
        usual = {
            "label": _("Schedule"),
            "queryset": Schedule.objects.all(),
            "to_field_name": "code",
            "empty_label": _("All"),
        }
        super().__init__(**usual | options)
