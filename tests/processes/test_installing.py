"""The product as a user installs it: outside the checkout, with nothing but what the package carries."""

import shutil
import subprocess
import sys
import sysconfig
import venv

import pytest

from tests.processes.running import ROOT, Site, Visitor, require


@pytest.fixture
def repository(tmp_path):
    """The checkout's files as they stand, committed to a repository of their own."""
    git, folder = require(shutil.which("git"), "git"), tmp_path / "repository"
    ignored = shutil.ignore_patterns(".*", "var", "dist", "*.mo", "__pycache__")
    shutil.copytree(ROOT, folder, ignore=ignored)
    shutil.copy(ROOT / ".gitignore", folder)
    for words in (["init"], ["add", "."], ["-c", "user.name=t", "-c", "user.email=t@example.com", "commit", "-m", "t"]):
        subprocess.run([git, *words], cwd=folder, check=True, capture_output=True)
    return folder


def install(what, folder):
    """Into a new environment, which borrows this one's dependencies so that nothing is downloaded."""
    venv.create(folder)
    packages = next(folder.glob("lib/python*/site-packages"))
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    pip = [folder / "bin/python", "-m", "pip", "install", "--quiet", "--no-index", "--no-build-isolation"]
    subprocess.run([*pip, what], check=True)
    return [str(folder / "bin/takuso")]


@pytest.mark.parametrize("way", ["wheel", "git"])
def test_the_installed_command_runs_the_demo_and_the_main_job(way, repository, tmp_path, inputs):
    what = f"git+{repository.as_uri()}"
    if way == "wheel":
        subprocess.run([sys.executable, "-m", "build", "--no-isolation", repository], check=True, capture_output=True)
        (what,) = repository.glob("dist/*.whl")
    site = Site(tmp_path / "site", install(what, tmp_path / "env"), TAKUSO_LANGUAGE="ja")
    shutil.rmtree(repository)
    try:
        site.run("migrate")
        site.run("load", inputs / "master")
        site.run("load", "readings", inputs / "readings.csv")
        site.run("month_end", "2025-07")
        assert "C01,backup-supply,2025-07-01,2025-07-31,in,921," in site.run("export", "charges")

        printed = site.serve("demo").printed()
        clerk = Visitor(site, "tanto", printed.partition("tanto")[2].split()[0])
        assert "月次計算" in clerk.get("/")
        for path in ("css/takuso.css", "admin/css/base.css", "admin/js/core.js"):
            with clerk.open(f"/static/{path}") as answer:
                assert answer.status == 200
        with clerk.open("/documents/1/pdf/") as answer:
            assert b"IPAexGothic" in answer.read()
        # The demo kept to its own folder.
        assert len(site.run("export", "invoices").splitlines()) == 1
    finally:
        site.stop()
