"""Everything that one charge is calculated from, apart from the half-hourly values themselves.

Issued documents store these as JSON, so a new field needs a default and none may be renamed.
"""

from datetime import date, datetime
from decimal import Decimal
from typing import NamedTuple

import msgspec

from tariffs.periods import Period


class Fact(msgspec.Struct, frozen=True, omit_defaults=True, gc=False):
    pass


class Terms(Fact, frozen=True):
    """The terms of a contract that can change on a date. Only those that the kind uses are filled in."""

    contract_kw: Decimal | None = None
    band_kwh: int | None = None
    loss_rate: Decimal | None = None
    voltage: str | None = None
    path: str | None = None
    area: str | None = None


class Version(Fact, frozen=True):
    starts_on: date
    figures: dict[str, str]

    def __getitem__(self, name: str) -> Decimal:
        return Decimal(self.figures[name])


class FuelPrices(Fact, frozen=True):
    window_start: date
    crude: Decimal
    lng: Decimal
    coal: Decimal


class Stretch(Fact, frozen=True):
    """Billable days that share a calendar month, a schedule version and the contract's terms."""

    period: Period
    version: Version
    terms: Terms
    fuel: FuelPrices | None = None


class Point(Fact, frozen=True):
    code: str
    kind: str


class Capacity(Fact, frozen=True):
    """A generator's rating, a deduction or an agreed capacity, over the days that it counts."""

    name: str
    period: Period
    kw: Decimal


class Span(Fact, frozen=True):
    """An exemption or a dispatch order."""

    start: datetime
    end: datetime
    reason: str = ""
    levy: str = ""


class AgreedEnergy(Fact, frozen=True):
    kwh: int
    reason: str


class Facts(Fact, frozen=True):
    kind: str
    direction: str
    contract_type: str
    period: Period
    # The reading period before it was cut to the term, and the month that its length is compared with.
    whole: Period
    base_month: date
    stretches: tuple[Stretch, ...]
    tax_mode: str
    tax_rate: Decimal
    points: tuple[Point, ...] = ()
    night_days: tuple[date, ...] = ()
    exemptions: tuple[Span, ...] = ()
    dispatch_orders: tuple[Span, ...] = ()
    generators: tuple[Capacity, ...] = ()
    deductions: tuple[Capacity, ...] = ()
    agreed_capacities: tuple[Capacity, ...] = ()
    agreed_energy: AgreedEnergy | None = None
    # See `Kind.version`.
    rules_version: int = 1


class PenaltyTerms(NamedTuple):
    multiple: int
    # The longest period, where the period of misuse cannot be established.
    months: int


class DepositTerms(NamedTuple):
    # The most that can be held, in monthly charges.
    months: int
    years: int


class Need(Fact, frozen=True):
    """A half-hourly series that a stretch reads.

    `owner` is `contract`, `path` or `area`. `code` is then the point's, the path's or the area's.
    An optional series counts as zero where it is absent.
    """

    owner: str
    code: str
    series: str
    optional: bool = False
