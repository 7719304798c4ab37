import io
import json
import resource
import signal
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.processes.running import PATIENCE, Visitor, eventually
from tests.processes.test_faults import MIDWAY, STAGES, assert_undisturbed, click, command_for, run_stages


def named(name, text):
    file = io.BytesIO(text.encode())
    file.name = name
    return file


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_the_next_serve_does_not_finish_a_stopped_command(default_site, inputs, how):
    site = default_site
    run_stages(STAGES[:2], site, inputs)
    approving = site.start(*command_for("approval", inputs), wait_after=MIDWAY["approval"])
    site.wait_for_gate()
    approving.send_signal(how)
    status = approving.wait(PATIENCE)
    if how == signal.SIGINT:
        assert status == 1 and "Stopped" in approving.printed() and "Traceback" not in approving.printed()
    site.serve()
    site.visit("tanto").wait_for("/runs/?status=failed", ">Approval<")
    assert len(site.run("export", "invoices").splitlines()) == 1 + 4
    run_stages(["approval"], site, inputs)
    assert_undisturbed(site)


def test_a_command_says_what_it_waits_for_and_ctrl_c_ends_the_wait(site, inputs):
    loading = site.start(*command_for("import", inputs), wait_after=MIDWAY["import"])
    site.wait_for_gate()
    held_up = site.start("month_end", "2025-07")
    eventually(lambda: "Waiting for other work to be saved: takuso load" in held_up.printed())
    held_up.send_signal(signal.SIGINT)
    assert held_up.wait(PATIENCE) == 130 and "Traceback" not in held_up.printed()
    site.open_gate()
    assert loading.wait(PATIENCE) == 0


def test_pages_and_clicks_are_answered_while_redis_is_silent(postgres_site, redis, inputs):
    site = postgres_site
    site.serve()
    redis.process.send_signal(signal.SIGSTOP)
    with ThreadPoolExecutor(12) as checks:
        for answer in checks.map(lambda _: Visitor(site).open("/health/"), range(12)):
            with answer:
                assert answer.status == 503 and json.load(answer)["broker"] == "down"
    user, run = click("month-end", site, inputs)
    assert "Waiting to start" in user.get(run)
    redis.process.send_signal(signal.SIGCONT)
    site.worker()
    user.wait_for(run, ">Finished<")


def test_an_upload_may_have_more_files_than_the_server_has_descriptors(default_site):
    server = default_site.serve()
    resource.prlimit(server.pid, resource.RLIMIT_NOFILE, (256, 256))
    user = default_site.visit("tanto")
    # Together they are more than Django would hold in memory.
    files = [named(f"{n}.csv", f"code,name,address\nQ{n},見本,見本町{' ' * 2000}\n") for n in range(1500)]
    user.wait_for(user.post(user.post("/imports/", kind="parties", uploads=files)), ">Finished<")
    assert len(default_site.run("export", "parties").splitlines()) == 1 + 12 + 1500


def test_a_request_that_does_not_fit_on_the_disk_is_answered(default_site):
    default_site.serve(no_room_for="waitress.buffers.TempfileBasedBuffer:newfile")
    visitor = Visitor(default_site)
    with visitor.open("/imports/", bytes(3_000_000)) as answer:
        assert answer.status == 507 and "The disk is full" in answer.read().decode()
    assert "Log in" in visitor.get("/login/")


def test_migrate_says_that_the_disk_is_full(default_site):
    printed = default_site.run(
        "migrate", no_room_for="django.db.migrations.executor.MigrationExecutor:migrate", status=1
    )
    assert "The disk is full" in printed and "Traceback" not in printed
