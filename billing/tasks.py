from celery import shared_task

from backoffice.actor import Channel, acting
from backoffice.clock import today
from backoffice.health import note_heartbeat
from backoffice.jobs import resume_jobs


@shared_task(name="tick")
def tick() -> None:
    """Twice a minute: pick up unfinished jobs, then start the daily accrual and the monthly run if they are due."""
    from billing.periodic import start_due_work

    note_heartbeat()
    resume_jobs()
    with acting(None, Channel.TASK):
        start_due_work(today=today())
