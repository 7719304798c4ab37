"""Which periods a contract is charged for in a month."""

from datetime import date
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

from contracts.dossier import Dossier
from tariffs.periods import Period

if TYPE_CHECKING:
    from tariffs.rating.kind import Kind


class Cut(NamedTuple):
    """A period after cutting to the term, and the whole month or reading period that it was cut from."""

    period: Period
    whole: Period
    base_month: date
    # Billable days that no two reading days enclose. They block the month, and `period` is then only its outline.
    unenclosed: tuple[Period, ...] = ()


def periods_in(dossier: Dossier, kind: "Kind", month: date) -> list[Cut]:
    contract, calendar_month = dossier.contract, Period.of_month(month)
    term = contract.term
    if kind.may_start_later and contract.ancillary_starts_on:
        term &= Period.until(contract.ancillary_starts_on, None)
    in_month = calendar_month & term
    if not in_month:
        return []
    if not (dossier.reading_days and kind.follows_reading_days(contract.type)):
        return [Cut(period, calendar_month, month) for period in in_month.split_at(dossier.handover_days)]

    cuts = []
    for opening, closing in pairwise(dossier.reading_days):
        whole = Period(opening.read_on, closing.read_on)
        base_month = (opening.base_month or opening.read_on).replace(day=1)
        if whole & calendar_month:
            periods = (whole & term).split_at(dossier.handover_days)
            cuts += [Cut(period, whole, base_month) for period in periods if period.month == month]
    enclosed = Period(dossier.reading_days[0].read_on, dossier.reading_days[-1].read_on)
    if unenclosed := [days for part in in_month.without([enclosed]) for days in dossier.billable(part)]:
        known = [*(cut.period for cut in cuts), *unenclosed]
        outline = Period(min(part.start for part in known), max(part.end for part in known))
        return [Cut(outline, outline, month, tuple(unenclosed))]
    return cuts
