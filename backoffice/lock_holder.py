"""What the holder of the write lock is doing. It is noted in a file, as others cannot see its transaction."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

import msgspec
from django.conf import settings
from django.utils import translation
from django.utils.translation import gettext as _
from django_stubs_ext import StrOrPromise

_work: ContextVar[tuple[StrOrPromise, ...]] = ContextVar("work", default=())


@contextmanager
def working_on(*words: StrOrPromise) -> Iterator[None]:
    """Name the work, for those whom it makes wait."""
    token = _work.set(words)
    try:
        yield
    finally:
        _work.reset(token)


@contextmanager
def noted_as_holder() -> Iterator[None]:
    """Enter it with the lock held. It replaces the note of a holder that was killed."""
    _remove_note()
    if words := _work.get():
        names = {}
        for language, _name in settings.LANGUAGES:
            with translation.override(language):
                names[language] = " ".join(str(word) for word in words if word)
        with suppress(OSError):
            _note().parent.mkdir(exist_ok=True)
            _note().write_bytes(msgspec.json.encode(names))
    try:
        yield
    finally:
        _remove_note()


def holder() -> str:
    try:
        return msgspec.json.decode(_note().read_bytes())[translation.get_language()]
    except (OSError, KeyError, msgspec.DecodeError):
        return _("another user's change")


def _remove_note() -> None:
    with suppress(OSError):
        _note().unlink()


def _note() -> Path:
    return settings.TAKUSO_HOME / "locks" / "holder"
