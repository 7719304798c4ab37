"""Starts month-end as the browser does, and prints the seconds until the workers have finished it."""

import sys
import time


def main(month: str, workers: int) -> None:
    import django

    from takuso.celery import app

    django.setup()
    from backoffice.jobs import start_job
    from backoffice.roles import system_user

    while len(app.control.ping(timeout=1)) < workers:
        pass
    started = time.perf_counter()
    job = start_job("month-end", by=system_user(), months=[month])
    while not job.is_over:
        time.sleep(0.05)
        job.refresh_from_db()
    assert job.status == job.Status.DONE
    print(f"{time.perf_counter() - started:.2f}")


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]))
