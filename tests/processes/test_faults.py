"""Whatever goes wrong on the way, a month ends with the same invoices and balances."""

import csv
import json
import re
import signal

import pytest

from tests.processes.conftest import CONTRACTS
from tests.processes.running import PATIENCE, Visitor, eventually

# Within the band, a kWh costs 9.82 − 0.70 yen.
TOTALS = {f"C{n:02}": (100 + n) * 912 // 100 for n in range(1, CONTRACTS + 1)}
# The screen issues nothing without a profile.
COMPANY = "from billing.models.company import *; CompanyProfile(**dict.fromkeys(REQUIRED_ON_DOCUMENTS, '1')).save()"
STAGES = ["import", "month-end", "approval"]
# Rows have been written and not committed. In month-end and approval, one batch was committed before.
MIDWAY = {
    "import": "contracts.metering.uploads:put_away:1",
    "month-end": "billing.invoicing.month_end:insert_many:3",
    "approval": "billing.invoicing.issuing:post_documents:2",
}


def command_for(stage, inputs):
    return {
        "import": ["load", "readings", inputs / "readings.csv"],
        "month-end": ["month_end", "2025-07"],
        "approval": ["approve", "2025-07", "--by", "kacho"],
    }[stage]


def click(stage, site, inputs):
    """Start it as a user does. Returns the user, and the run's page."""
    user = site.visit("kacho" if stage == "approval" else "tanto")
    if stage == "import":
        with (inputs / "readings.csv").open("rb") as file:
            preview = user.post("/uploads/new/", kind="readings", uploads=file)
        return user, user.post(preview)
    if stage == "month-end":
        return user, user.post("/month-end/", month="2025-07")
    site.run("shell", "-c", COMPANY)
    return user, user.post("/drafts/", all=10**6)


def run_stages(stages, site, inputs):
    for stage in stages:
        site.run(*command_for(stage, inputs))


def assert_undisturbed(site, paid=None):
    rows = list(csv.DictReader(site.run("export", "balances", "--as-of", "2025-08-31").splitlines()))
    assert sorted((int(row["number"]), row["contract"], int(row["total"]), int(row["paid"])) for row in rows) == [
        (number, code, total, (paid or {}).get(code, 0)) for number, (code, total) in enumerate(TOTALS.items(), 1)
    ]
    assert "Everything agrees" in site.run("verify")


@pytest.mark.parametrize("stage", STAGES)
def test_a_killed_command_is_run_again(site, inputs, stage):
    at = STAGES.index(stage)
    run_stages(STAGES[:at], site, inputs)
    site.run(*command_for(stage, inputs), die_after=MIDWAY[stage], status=-signal.SIGKILL)
    run_stages(STAGES[at:], site, inputs)
    assert_undisturbed(site)


@pytest.mark.parametrize("stage", STAGES)
def test_a_killed_workers_run_shows_as_interrupted_and_resumes(site, inputs, stage):
    at = STAGES.index(stage)
    run_stages(STAGES[:at], site, inputs)
    start_worker = site.worker if site.has_broker else site.serve
    if site.has_broker:
        site.serve()
    doomed = start_worker(wait_after=MIDWAY[stage])
    user, run = click(stage, site, inputs)
    site.wait_for_gate()
    assert "Running" in user.get(run)
    doomed.kill()
    doomed.wait(PATIENCE)
    if not site.has_broker:
        # A server with no worker of its own, to see the page before anything resumes.
        site.serve(no_worker="1")
    user.wait_for(run, "Interrupted")
    start_worker()
    user.wait_for(run, ">Finished<")
    run_stages(STAGES[at + 1 :], site, inputs)
    assert_undisturbed(site)


def test_workers_share_the_month_end_of_a_command(postgres_site, inputs):
    site = postgres_site
    run_stages(["import"], site, inputs)
    worker = site.worker("prefork")
    eventually(lambda: "succeeded" in worker.printed())
    held_up = site.start("month_end", "2025-07", wait_after="billing.invoicing.jobs:calculate_month:1")
    eventually(lambda: "Task work_on_job" in worker.printed())
    (site.gate / "open").touch()
    assert held_up.wait(PATIENCE) == 0 and "12" in held_up.printed()
    run_stages(["approval"], site, inputs)
    assert_undisturbed(site)


def test_redis_restarts_in_the_middle_of_a_run(postgres_site, redis, inputs):
    site = postgres_site
    run_stages(["import"], site, inputs)
    site.serve()
    site.worker("prefork", wait_after=MIDWAY["month-end"])
    user, run = click("month-end", site, inputs)
    site.wait_for_gate()
    redis.stop()
    redis.start()
    site.open_gate()
    user.wait_for(run, ">Finished<")
    user, run = click("approval", site, inputs)
    user.wait_for(run, ">Finished<")
    assert_undisturbed(site)


def test_redis_is_down_when_the_clerk_clicks(postgres_site, redis, inputs):
    site = postgres_site
    run_stages(["import"], site, inputs)
    site.serve()
    worker = site.worker("prefork")
    eventually(lambda: "resume_jobs" in worker.printed() and "succeeded" in worker.printed())
    redis.stop()
    user, run = click("month-end", site, inputs)
    assert "Waiting to start" in user.get(run)
    with Visitor(site).open("/health/") as answer:
        assert answer.status == 503 and json.load(answer).items() >= {"database": "ok", "broker": "down"}.items()
    redis.start()
    site.start("celery", "-A", "takuso.celery", "beat")
    user.wait_for(run, ">Finished<")
    user.wait_for("/health/", '"status": "ok"')
    run_stages(["approval"], site, inputs)
    assert_undisturbed(site)


def test_every_task_is_delivered_twice(site, inputs):
    site.serve(deliver_twice="1")
    for _ in range(2 * site.has_broker):
        site.worker("prefork", deliver_twice="1")
    for stage in STAGES:
        user, run = click(stage, site, inputs)
        user.wait_for(run, ">Finished<")
    assert re.search(r">\s*1 row\s*<", user.get("/uploads/"))
    assert_undisturbed(site)


def test_two_of_everything_at_once(site, inputs):
    for stage in ("import", "month-end"):
        site.run_together(*[command_for(stage, inputs)] * 2)
    site.run_together(*(["approve", "2025-07", "--by", manager] for manager in ("kacho", "bucho")))
    site.run_together(*(["load", "payments", inputs / f"payments-{name}.csv"] for name in "ab"))
    # The two files share one payment, and between them overpay the first invoice.
    assert_undisturbed(site, paid={"C01": 921, "C02": 930})
    assert len(site.run("export", "payments").splitlines()) == 1 + 3
