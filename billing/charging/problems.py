"""Why a charge is blocked. Problems are stored as data, and worded in the reader's language."""

from datetime import date
from urllib.parse import urlencode

import msgspec
from django.urls import reverse
from django.utils.translation import gettext as _

from billing.models import Charge
from contracts.metering.series import SERIES_LABELS
from contracts.models import Area, Contract
from tariffs.periods import SLOTS_PER_DAY, Period, add_months, slot_label
from tariffs.rating.facts import Need

MOST_GAPS_KEPT = 12


class Problem(msgspec.Struct, frozen=True, tag=True, omit_defaults=True):
    def message(self) -> str:
        raise NotImplementedError

    def fix(self, charge: Charge) -> tuple[str, str]:
        """The label and address of the screen where it is fixed."""
        return _("Open the contract"), reverse("contract", args=[charge.contract_id])


class MissingSlots(Problem, frozen=True):
    need: Need
    count: int
    # Runs of half-hours, each as its day, the index of its first slot in that day, and its length.
    gaps: tuple[tuple[date, int, int], ...]

    def message(self) -> str:
        spans = [_span(*gap) for gap in self.gaps]
        if sum(length for _day, _slot, length in self.gaps) < self.count:
            spans.append("…")
        return _("%(series)s lacks %(count)s half-hour(s): %(spans)s") % {
            "series": self.series_name(),
            "count": f"{self.count:,}",
            "spans": ", ".join(spans),
        }

    def series_name(self) -> str:
        owner = Area(self.need.code).label if self.need.owner == "area" else self.need.code
        return f"{SERIES_LABELS[self.need.series]} ({self.need.series}{f' @ {owner}' if owner else ''})"

    def fix(self, charge: Charge) -> tuple[str, str]:
        if self.count < SLOTS_PER_DAY:
            owner = {self.need.owner: charge.contract if self.need.owner == "contract" else self.need.code}
            return _("Enter the values"), _address("half-hours", day=self.gaps[0][0], **owner)
        kind = {"contract": "readings", "path": "capacity", "area": "prices"}[self.need.owner]
        return _("Upload the data"), _address("upload-new", kind=kind)


class MissingFuelPrices(Problem, frozen=True):
    window_start: date

    def message(self) -> str:
        return _("There are no fuel prices for the window %(first)s to %(last)s.") % {
            "first": f"{self.window_start:%Y-%m}",
            "last": f"{add_months(self.window_start, 2):%Y-%m}",
        }

    def fix(self, charge: Charge) -> tuple[str, str]:
        return _("Enter the fuel prices"), _address(
            "admin:tariffs_fuelprice_add", window_start=f"{self.window_start:%Y-%m}"
        )


class MissingVersion(Problem, frozen=True):
    day: date

    def message(self) -> str:
        return _("No version of the schedule is in force on %(day)s.") % {"day": self.day}

    def fix(self, charge: Charge) -> tuple[str, str]:
        return _("Add a version"), _address("admin:tariffs_scheduleversion_add", schedule=charge.schedule_id)


class MixedTaxModes(Problem, frozen=True):
    def message(self) -> str:
        return _("The schedule's versions in this period treat consumption tax differently.")

    def fix(self, charge: Charge) -> tuple[str, str]:
        return _("Open the versions"), reverse("admin:tariffs_scheduleversion_changelist")


class MissingTaxRate(Problem, frozen=True):
    day: date

    def message(self) -> str:
        return _("No tax rate is in force on %(day)s.") % {"day": self.day}

    def fix(self, charge: Charge) -> tuple[str, str]:
        return _("Add a tax rate"), reverse("admin:tariffs_taxrate_add")


class MissingTerm(Problem, frozen=True):
    name: str
    day: date

    def message(self) -> str:
        label = getattr(Contract._meta.get_field(self.name), "verbose_name", self.name)
        return _("The contract states no %(term)s for %(day)s.") % {"term": label, "day": self.day}


class MissingGenerator(Problem, frozen=True):
    def message(self) -> str:
        return _("The contract has no generator on record.")

    def fix(self, charge: Charge) -> tuple[str, str]:
        return _("Add a generator"), _address("admin:contracts_generator_add", contract=charge.contract_id)


class MissingReadingDay(Problem, frozen=True):
    days: Period

    def message(self) -> str:
        return _("No two reading days enclose %(first)s to %(last)s.") % {
            "first": self.days.start,
            "last": self.days.last_day,
        }

    def fix(self, charge: Charge) -> tuple[str, str]:
        return _("Add a reading day"), _address("admin:contracts_readingday_add", contract=charge.contract_id)


class WaitsForPeriod(Problem, frozen=True):
    days: Period

    def message(self) -> str:
        return _(
            "Billed days have moved between periods, and %(first)s to %(last)s is blocked. They are corrected together."
        ) % {
            "first": self.days.start,
            "last": self.days.last_day,
        }


class Stated(Problem, frozen=True):
    """A problem that is only a sentence, held as its English message id."""

    text: str

    def message(self) -> str:
        return _(self.text)


AnyProblem = (
    MissingSlots
    | MissingFuelPrices
    | MissingVersion
    | MixedTaxModes
    | MissingTaxRate
    | MissingTerm
    | MissingGenerator
    | MissingReadingDay
    | WaitsForPeriod
    | Stated
)


def problems_of(charge: Charge) -> list[Problem]:
    return list(msgspec.json.decode(charge.problems_json or "[]", type=list[AnyProblem]))


def _span(day: date, index: int, length: int) -> str:
    days, last_index = divmod(index + length - 1, SLOTS_PER_DAY)
    last_day = date.fromordinal(day.toordinal() + days)
    if index == 0 and last_index == SLOTS_PER_DAY - 1:
        return f"{day}～{last_day}" if days else str(day)
    start, end = slot_label(index + 1)[:5], slot_label(last_index + 1)[6:]
    return f"{day} {start}～{last_day} {end}" if days else f"{day} {start}～{end}"


def _address(name: str, **query: object) -> str:
    return f"{reverse(name)}?{urlencode(query)}"
