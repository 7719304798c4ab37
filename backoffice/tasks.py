from typing import Any

from celery import shared_task
from celery.signals import worker_ready

from backoffice import jobs


@shared_task(name="work_on_job")
def work_on_job(job_id: int) -> None:
    jobs.work_on(job_id)


@shared_task(name="resume_jobs")
def resume_jobs() -> None:
    jobs.resume_jobs()


@worker_ready.connect
def _resume_on_start(**_signal: Any) -> None:
    """No broker redelivers a killed task reliably, so the job rows are read again."""
    resume_jobs.delay()
