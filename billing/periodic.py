"""What runs by the calendar. The database remembers what has started, so two schedulers start nothing twice."""

from collections import defaultdict
from datetime import date, timedelta

from django.conf import settings
from django.contrib.sessions.models import Session
from django.utils import timezone

from backoffice import inbox
from backoffice.jobs import start_job
from backoffice.locks import exclusive
from backoffice.models import Counter
from backoffice.roles import system_user
from billing.months import months_label
from billing.settlement.accrual import parties_with_arrears
from contracts.models import Contract, ContractChange, ReadingDay
from tariffs.periods import DAY, add_months

# A server that was off on the day catches up, but a month that is long past is left to the clerk.
CATCH_UP_DAYS = 7


@exclusive()
def start_due_work(*, today: date) -> None:
    if _is_first_time("daily", today):
        inbox.sweep()
        Session.objects.filter(expire_date__lt=timezone.now()).delete()
        if parties_with_arrears(today):
            start_job("accrual", by=system_user(), subject=str(today), as_of=str(today), today=str(today))
    if settings.TAKUSO_MONTH_END_DAY:
        _draft_ended_periods(today)
    month, first_day = add_months(today, -1), settings.TAKUSO_MONTH_END_DAY
    is_due = first_day and first_day <= today.day < first_day + CATCH_UP_DAYS
    if is_due and Contract.objects.exists() and _is_first_time("monthly", month):
        start_job("month-end", by=system_user(), subject=months_label([month]), months=[str(month)])


def leave_to_the_clerk(month: date, today: date | None = None) -> None:
    _is_first_time("monthly", month)
    if today:
        _is_first_time("periods", today)


def _draft_ended_periods(today: date) -> None:
    """A period that ends within a month arises then, and would be due before that month's month-end."""
    done = Counter.objects.filter(name="periods").values_list("last", flat=True).first()
    if not _is_first_time("periods", today):
        return
    days = (max(date.fromordinal(done or 1), today - timedelta(days=CATCH_UP_DAYS)) + DAY, today)
    by_month = defaultdict(set)
    for contract_id, day in (
        *ReadingDay.objects.filter(read_on__range=days).values_list("contract", "read_on"),
        *ContractChange.objects.filter(starts_on__range=days, party__isnull=False).values_list("contract", "starts_on"),
        *Contract.objects.filter(terminated_on__range=days).values_list("pk", "terminated_on"),
    ):
        # One that ends with the month is the monthly run's.
        if day and day.day != 1:
            by_month[day.replace(day=1)].add(contract_id)
    for month, contract_ids in sorted(by_month.items()):
        only = {"contract_ids": sorted(contract_ids), "ended_by": str(today)}
        start_job("month-end", by=system_user(), subject=months_label([month]), months=[str(month)], **only)


def _is_first_time(name: str, day: date) -> bool:
    Counter.objects.get_or_create(name=name)
    return bool(Counter.objects.filter(name=name, last__lt=day.toordinal()).update(last=day.toordinal()))
