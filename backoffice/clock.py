from datetime import date

from django.utils import timezone


def today() -> date:
    """The date in Japan, whatever the server's zone. Views, commands and tasks read it; services take it."""
    return timezone.localdate()
