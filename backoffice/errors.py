"""Refusals: what the product says when it will not do something."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

from django.utils.translation import gettext as _
from django_stubs_ext import StrOrPromise

MOST_FAULTS_LISTED = 100


class Code(StrEnum):
    """Why something was refused, for a program to act on. Messages may be reworded; these never are."""

    INVALID = "invalid"
    BAD_FILE = "bad-file"
    NOT_FOUND = "not-found"
    ROLE = "role"
    SECOND_PERSON = "second-person"
    WRONG_STATE = "wrong-state"
    DUPLICATE = "duplicate"
    OVER_LIMIT = "over-limit"
    INCOMPLETE = "incomplete"
    UNCONFIRMED = "unconfirmed"
    DAMAGED = "damaged"
    UNAVAILABLE = "unavailable"


class Refused(Exception):
    """Nothing was done, for reasons that a user can act on. Screens and commands show the messages as they are."""

    def __init__(self, *messages: StrOrPromise, code: Code = Code.INVALID) -> None:
        self.code = code
        self.messages = [str(message) for message in messages]
        super().__init__("\n".join(self.messages))


@dataclass(frozen=True)
class Fault:
    """One thing wrong in a file. Rows count from 1, as a spreadsheet shows them."""

    file: str
    cause: str
    row: int | None = None
    column: str = ""

    def __str__(self) -> str:
        row = _("row %(row)d") % {"row": self.row} if self.row else ""
        return f"{', '.join(part for part in (self.file, row, self.column) if part)}: {self.cause}"


class FileRefused(Refused):
    """A file was refused whole. `count` is the number of faults, where more were found than collected."""

    def __init__(self, faults: Sequence[Fault], count: int | None = None) -> None:
        self.faults = list(faults[:MOST_FAULTS_LISTED])
        self.count = max(count or 0, len(faults))
        messages = [str(fault) for fault in self.faults]
        if unlisted := self.count - len(self.faults):
            messages.append(_("…and %(count)d more.") % {"count": unlisted})
        super().__init__(*messages, code=Code.BAD_FILE)
