from celery import shared_task

from backoffice import jobs


@shared_task(name="work_on_job")
def work_on_job(job_id: int) -> None:
    jobs.work_on(job_id)


@shared_task(name="resume_jobs")
def resume_jobs() -> None:
    jobs.resume_jobs()
