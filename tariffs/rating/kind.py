"""What a kind of tariff must say about itself. Billing, screens and checks know kinds only through this."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import ClassVar

from tariffs.rating.facts import Capacity, DepositTerms, Facts, Need, PenaltyTerms, Stretch, Version
from tariffs.rating.results import Column, Line, Rating, Step, total_sen
from tariffs.rating.slots import Readings, Slots
from tariffs.rating.tax import Amounts, amounts_of


@dataclass(frozen=True)
class Figure:
    """A rate, coefficient or threshold that each schedule version states.

    `shape` is `number`, `integer`, or `month-day` for a day of the year written `07-01`.
    """

    name: str
    label: str
    unit: str = ""
    decimals: int = 3
    shape: str = "number"
    least: int = 0
    most: int = 1_000_000
    # Not in the tariff's text: see docs/assumptions.md.
    assumed: bool = False


class Kind:
    # A change that would give any stored facts other figures is a new version, with the old rules as its `earlier`.
    version: ClassVar[int] = 1
    earlier: ClassVar["Kind | None"] = None
    label: ClassVar[str]
    contract_types: ClassVar[tuple[str, ...]]
    directions: ClassVar[tuple[str, ...]] = ("in",)
    figures: ClassVar[tuple[Figure, ...]] = ()
    # The optional facts that it reads, by their names in `Facts`, and `fuel`. Others are left out, so changing
    # them marks no invoice of this kind.
    uses: ClassVar[frozenset[str]] = frozenset()
    # The working's columns, and the one that a heat map shows first.
    columns: ClassVar[tuple[Column, ...]] = ()
    headline: ClassVar[str] = ""
    # Whether it starts on the contract's `ancillary_starts_on`, where there is one.
    may_start_later: ClassVar[bool] = False
    # Whether the obligation arises the day after the period, rather than on the first of the next month.
    arises_next_day: ClassVar[bool] = False
    # Whether it prices the difference between what was notified and what was metered.
    prices_imbalance: ClassVar[bool] = False

    def follows_reading_days(self, contract_type: str) -> bool:
        return False

    def required_terms(self, contract_type: str) -> tuple[tuple[str, ...], ...]:
        """The contract must state at least one term of each group. Rating is given these terms and no others."""
        return ()

    def check_figures(self, figures: Mapping[str, str]) -> list[str]:
        """Messages about figures that contradict each other."""
        return []

    def needs(self, facts: Facts, stretch: Stretch) -> Sequence[Need]:
        return ()

    def can_do_without_readings(self, facts: Facts) -> bool:
        """Whether `rate` gives an amount although half-hours are missing."""
        return False

    def lacks(self, facts: Facts) -> list[str]:
        """Messages about anything missing besides terms, versions, fuel prices and half-hours."""
        return []

    def rate(self, facts: Facts, readings: Sequence[Readings]) -> Rating:
        """`readings` has one mapping for each stretch, and nothing that is needed is missing from it."""
        raise NotImplementedError

    def amounts(self, facts: Facts, lines: list[Line]) -> Amounts:
        """Never negative: lines that add up to less than zero are owed in the other direction."""
        return amounts_of(abs(total_sen(lines)), facts.tax_mode, facts.tax_rate)

    def penalty_terms(self, version: Version) -> PenaltyTerms | None:
        """None if the tariff has no penalty."""
        return None

    def deposit_terms(self, version: Version) -> DepositTerms | None:
        """None if no deposit secures the charge."""
        return None

    def monthly_amount(self, facts: Facts) -> Decimal:
        """For a kind with `deposit_terms`: the highest monthly charge in the period, in yen."""
        raise NotImplementedError

    def timeline(self, facts: Facts) -> list[tuple[str, list[Capacity]]]:
        """For a kind that is not half-hourly: labelled rows of what was in force on which days."""
        return []

    def explain(self, facts: Facts, stretch: Stretch, slot: Mapping[str, int]) -> list[Step]:
        """One half-hour's arithmetic, given its value in each working column."""
        return []


class HalfHourlyKind(Kind):
    """A kind that works out columns for each half-hour, then prices their sums."""

    def work(self, facts: Facts, stretch: Stretch, readings: Readings) -> dict[str, Slots]:
        raise NotImplementedError

    def lines(self, facts: Facts, working: Sequence[Mapping[str, Slots]]) -> list[Line]:
        raise NotImplementedError

    def rate(self, facts: Facts, readings: Sequence[Readings]) -> Rating:
        working = [self.work(facts, *pair) for pair in zip(facts.stretches, readings, strict=True)]
        return Rating(self.lines(facts, working), working)
