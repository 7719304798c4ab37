"""Who is acting and through what, for records written far from the request, command or task."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from django.contrib.auth.models import User
from django.db import models
from django.utils.translation import gettext_lazy as _


class Channel(models.TextChoices):
    SCREEN = "screen", _("Screen")
    ADMIN = "admin", _("Admin screen")
    COMMAND = "command", _("Command")
    TASK = "task", _("Background task")


_acting: ContextVar[tuple[User | None, Channel]] = ContextVar("acting", default=(None, Channel.COMMAND))


@contextmanager
def acting(user: User | None, channel: Channel) -> Iterator[None]:
    token = _acting.set((user, channel))
    try:
        yield
    finally:
        _acting.reset(token)


def current_user(**_history: object) -> User | None:
    return _acting.get()[0]


def current_channel() -> Channel:
    return _acting.get()[1]
