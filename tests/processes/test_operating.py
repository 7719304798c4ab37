import json

from tests.processes.running import Site, Visitor, eventually
from tests.processes.test_faults import MIDWAY, STAGES, assert_undisturbed, click, run_stages


def test_a_backup_taken_during_an_approval_restores_and_carries_on(default_site, inputs, tmp_path):
    site, backup = default_site, tmp_path / "backup.zip"
    run_stages(STAGES[:2], site, inputs)
    site.serve(wait_after=MIDWAY["approval"])
    click("approval", site, inputs)
    site.wait_for_gate()
    backing_up = site.start("backup", backup)
    eventually(backup.exists)
    site.open_gate()
    assert backing_up.wait() == 0
    assert "Stop it first" in site.run("restore", backup, "--replace", status=1)

    restored = Site(tmp_path / "elsewhere")
    restored.run("restore", backup)
    # The first batch of four was committed, and the second was not.
    assert len(restored.run("export", "invoices").splitlines()) == 1 + 4
    run_stages(["approval"], restored, inputs)
    assert_undisturbed(restored)
    assert "--replace" in restored.run("restore", backup, status=1)
    backup.write_bytes(backup.read_bytes()[:-100])
    assert "not a whole backup" in restored.run("restore", backup, "--replace", status=1)
    assert_undisturbed(restored)


def test_the_default_set_up_is_healthy_and_keeps_its_files_to_itself(default_site):
    default_site.serve()
    visitor = Visitor(default_site)
    visitor.wait_for("/health/", '"status": "ok"')
    assert set(json.loads(visitor.get("/health/")).values()) == {"ok"}
    assert "Log in" in visitor.get("/documents/1/pdf/")
    assert (default_site.home / "secret-key").stat().st_mode & 0o077 == 0


def test_check_deploy_is_clean_behind_https(tmp_path):
    site = Site(tmp_path, TAKUSO_PUBLIC_URL="https://takuso.example")
    assert "no issues" in site.run("check", "--deploy", "--fail-level", "WARNING")


def test_refusals_are_plain_messages(tmp_path):
    site = Site(tmp_path)
    assert "Run the command “migrate” first" in site.run("month_end", "2025-07", status=1)
    site.run("migrate")
    for words in (["month_end", "July"], ["load", "readings", "absent.csv"], ["approve", "2025-07"], ["export", "x"]):
        assert len(site.run(*words, status=1).splitlines()) == 1


def test_the_servers_time_zone_changes_nothing(default_site, inputs):
    default_site.env["TZ"] = "America/Los_Angeles"
    run_stages(STAGES, default_site, inputs)
    assert_undisturbed(default_site)
