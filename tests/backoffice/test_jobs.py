from contextlib import suppress

import pytest
from django.db import transaction

from backoffice import jobs
from backoffice.errors import Refused
from backoffice.jobs import JobKind, Step, start_job, work_on


class Counting(JobKind):
    key, label = "counting", "Counting"
    ran = []
    fail_at = None

    def plan(self):
        return [Step({"number": number}) for number in range(3)]

    def run(self, number):
        if number == Counting.fail_at:
            raise KeyboardInterrupt
        Counting.ran.append(number)
        return {"sum": number}


@pytest.fixture(autouse=True)
def _fresh():
    Counting.ran, Counting.fail_at = [], None


def test_a_job_delivered_twice_runs_once(clerk):
    job = start_job("counting", by=clerk)
    work_on(job.pk)
    work_on(job.pk)
    job.refresh_from_db()
    assert (Counting.ran, job.status, job.result) == ([0, 1, 2], "done", {"sum": 3})


def test_a_double_click_finds_the_waiting_job(clerk):
    assert start_job("counting", by=clerk) == start_job("counting", by=clerk)


def test_a_dead_job_shows_as_interrupted_and_resumes_where_it_was(clerk, as_user):
    job, Counting.fail_at = start_job("counting", by=clerk), 2
    with pytest.raises(KeyboardInterrupt):
        work_on(job.pk)
    page = as_user(clerk).get(job.get_absolute_url()).text
    assert "Interrupted" in page and "Running" not in page
    Counting.fail_at = None
    assert jobs.resume_jobs() == 1
    assert Counting.ran == [0, 1, 2]


def test_no_task_is_sent_before_commit_or_after_rollback(transactional_db, clerk, monkeypatch):
    monkeypatch.setattr(jobs, "send", (sent := []).append)
    with suppress(Refused), transaction.atomic():
        start_job("counting", by=clerk)
        raise Refused
    with transaction.atomic():
        job = start_job("counting", by=clerk)
        assert sent == []
    assert sent == [job]
