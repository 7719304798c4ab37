"""What rating returns. Labels are English message ids, translated where they are shown."""

from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import TYPE_CHECKING

import msgspec

if TYPE_CHECKING:
    from tariffs.rating.slots import Slots


def gettext_noop(message: str) -> str:
    """Marks a message for translation without importing Django."""
    return message


class Line(msgspec.Struct, frozen=True, omit_defaults=True, gc=False):
    """One line of a document. Documents store these as JSON, so a new field needs a default.

    With `divisor`, the amount is quantity × rate × days ÷ divisor; with only `rate`, quantity × rate.
    A line with no amount is shown and not billed.
    """

    label: str
    amount_sen: int | None = None
    quantity: Decimal | None = None
    unit: str = ""
    rate: Decimal | None = None
    days: int | None = None
    divisor: int | None = None
    first_day: date | None = None
    last_day: date | None = None
    clause: str = ""
    # Words that are never translated, such as a clerk's reason.
    note: str = ""
    # The working column whose sum over these stretches is the quantity.
    column: str = ""
    stretches: tuple[int, ...] = ()
    # Where each half-hour has its own price: the column of those prices, in thousandths of a yen.
    price_column: str = ""

    @property
    def figures(self) -> tuple[object, ...]:
        """What it says apart from its wording, which a later release may improve."""
        return self.amount_sen, self.quantity, self.rate, self.days, self.divisor, self.first_day, self.last_day


@dataclass(frozen=True)
class Column:
    """A per-slot figure of the working. Its integers are in units of 10 ** -decimals."""

    name: str
    label: str
    unit: str = "kWh"
    decimals: int = 0


@dataclass(frozen=True)
class Step:
    """One step of a half-hour's arithmetic, with its numbers filled in."""

    label: str
    arithmetic: str
    clause: str = ""


@dataclass(frozen=True)
class Rating:
    lines: list[Line]
    # For each stretch, its working columns by name.
    working: list[dict[str, "Slots"]] = field(default_factory=list)
    # The lines without the clerk's agreed figure, where there is one: the approver sees both.
    lines_before_agreement: list[Line] | None = None


def total_sen(lines: list[Line]) -> int:
    return sum(line.amount_sen or 0 for line in lines)
