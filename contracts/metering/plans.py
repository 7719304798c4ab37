"""Plan history: from a log of notifications, the values in force at each of the change levy's cut-offs."""

from collections import defaultdict
from collections.abc import Mapping
from datetime import date, timedelta
from operator import itemgetter

import numpy as np

from contracts.metering.parser.staging import Staging
from contracts.metering.store import Address, current_at
from tariffs.periods import SLOTS_PER_DAY, Period
from tariffs.rating.slots import MISSING, Slots

# 変更賦課金 4(1): days before delivery, and the hour. A notification made exactly then counts.
CUT_OFFS = {"plan_d7": (7, 17), "plan_d1": (1, 12), "notified_d1": (1, 17)}


def in_force_at_cut_offs(month: date, notifications: Mapping[str, Slots]) -> dict[str, Slots]:
    """`notifications` are by their time. A half-hour with none by a cut-off stays a gap."""
    days = list(Period.of_month(month).each_day())
    derived = {}
    for series, (days_before, hour) in CUT_OFFS.items():
        cut_offs = np.array([f"{day - timedelta(days=days_before)} {hour}:00:00" for day in days])
        values = np.full(len(days) * SLOTS_PER_DAY, MISSING)
        for made_at, planned in sorted(notifications.items(), key=itemgetter(0)):
            counts = np.repeat(cut_offs >= made_at, SLOTS_PER_DAY) & (planned != MISSING)
            values[counts] = planned[counts]
        derived[series] = values
    return derived


def stage_derived_plans(staging: Staging) -> None:
    """Stored notifications count too, so logs can be loaded in pieces and in any order."""
    by_month = defaultdict(list)
    for address in staging.blocks:
        by_month[address.contract_id, address.month].append(address)
    for (contract_id, month), addresses in by_month.items():
        notifications = {address.point: stored.values for address, stored in current_at(addresses).items()}
        loaded = staging.months(addresses)
        # Other half-hours are left alone, as a clerk may have corrected them since.
        touched = in_force_at_cut_offs(month, {address.point: values for address, values in loaded.items()})
        for address, values in loaded.items():
            notifications[address.point] = np.where(
                values != MISSING, values, notifications.get(address.point, MISSING)
            )
        for series, values in in_force_at_cut_offs(month, notifications).items():
            values[touched[series] == MISSING] = MISSING
            if (values != MISSING).any():
                staging.put_month(Address(series, month, contract_id), values)
