"""An installation of the product as real processes, and a user of it over HTTP."""

import os
import re
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress
from http.cookiejar import CookieJar
from pathlib import Path
from urllib.error import HTTPError
from urllib.request import HTTPCookieProcessor, ProxyHandler, Request, build_opener

import pytest
from django.test.client import BOUNDARY, MULTIPART_CONTENT, encode_multipart

ROOT = Path(__file__).resolve().parents[2]
PATIENCE = 180


def require(found, what):
    """On a machine without `what`, skip. CI must have it."""
    if not found:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {what}")
    return found


def eventually(check):
    deadline = time.monotonic() + PATIENCE
    while not (found := check()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.1)
    return found


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class Site:
    """`program` starts the product. By default it is the checkout's, through the launcher that can inject faults."""

    def __init__(self, folder, program=None, **settings):
        self.folder, self.home, self.gate = folder, folder / "home", folder / "gate"
        self.gate.mkdir(parents=True)
        self.program = program or [sys.executable, "-m", "tests.processes.launcher"]
        self.env = {name: value for name, value in os.environ.items() if not name.startswith(("TAKUSO_", "DJANGO_"))}
        self.env |= {"TAKUSO_HOME": str(self.home), "TAKUSO_LANGUAGE": "en", "TAKUSO_MONTH_END_DAY": "0"}
        self.env |= {"PYTHONPATH": "" if program else str(ROOT), "TEST_GATE": str(self.gate), **settings}
        self.processes = []

    def start(self, *words, **faults):
        log = self.folder / f"{len(self.processes)}.log"
        env = self.env | {f"TEST_{name.upper()}": value for name, value in faults.items()}
        with log.open("w") as out:
            command = [*self.program, *map(str, words)]
            process = subprocess.Popen(command, env=env, cwd=self.folder, stdout=out, stderr=out, process_group=0)
        process.printed = lambda: log.read_text("utf-8")
        self.processes.append(process)
        return process

    def run(self, *words, status=0, **faults):
        process = self.start(*words, **faults)
        assert process.wait(PATIENCE) == status, process.printed()
        return process.printed()

    def run_together(self, *commands):
        """Each has started up before any goes on, so they do overlap."""
        for path in self.gate.iterdir():
            path.unlink()
        processes = [self.start(*words, wait_after="backoffice.command:require_role:1") for words in commands]
        self.open_gate(len(processes))
        assert [process.wait(PATIENCE) for process in processes] == [0] * len(processes)

    def wait_for_gate(self, waiting=1):
        eventually(lambda: len(list(self.gate.glob("waiting-*"))) == waiting)

    def open_gate(self, waiting=1):
        self.wait_for_gate(waiting)
        (self.gate / "open").touch()

    def serve(self, command="serve", **faults):
        process = self.start(command, "--port", 0, **faults)
        eventually(lambda: "http://" in process.printed() or process.poll() is not None)
        assert process.poll() is None, process.printed()
        self.url = re.search(r"(http://\S+)/", process.printed())[1]
        return process

    def worker(self, pool="solo", **faults):
        options = ["--pool", pool, "--concurrency", 1, "--loglevel", "INFO", "-n", f"w{len(self.processes)}"]
        return self.start("celery", "-A", "takuso.celery", "worker", *options, **faults)

    def stop(self):
        for process in self.processes:
            with suppress(ProcessLookupError):
                if process.poll() is None:
                    os.killpg(process.pid, signal.SIGKILL)
            process.wait()
            # Shown if the test failed.
            print(process.args, process.printed()[-3000:])


class Visitor:
    def __init__(self, site, name="", password=""):
        self.site, self.cookies = site, CookieJar()
        self.opener = build_opener(ProxyHandler({}), HTTPCookieProcessor(self.cookies))
        if name:
            self.get("/login/")
            assert self.post("/login/", username=name, password=password) == "/"

    def open(self, path, *request):
        try:
            return self.opener.open(Request(self.site.url + path, *request), timeout=PATIENCE)
        except HTTPError as answer:
            return answer

    def get(self, path):
        with self.open(path) as answer:
            return answer.read().decode()

    def post(self, path, **fields):
        """Returns the path that it ends on."""
        token = next(cookie.value for cookie in self.cookies if cookie.name == "csrftoken")
        body = encode_multipart(BOUNDARY, fields | {"csrfmiddlewaretoken": token})
        with self.open(path, body, {"Content-Type": MULTIPART_CONTENT}) as answer:
            assert answer.status == 200
            return answer.url.removeprefix(self.site.url)

    def wait_for(self, path, text):
        eventually(lambda: text in self.get(path))


class Redis:
    """A server of the test's own, which keeps nothing when it stops."""

    def __init__(self, program, folder):
        self.port = free_port()
        self.url = f"redis://127.0.0.1:{self.port}/0"
        self.command = [program, "--bind", "127.0.0.1", "--port", str(self.port), "--save", "", "--dir", folder]

    def start(self):
        self.process = subprocess.Popen(self.command, stdout=subprocess.PIPE, text=True)
        assert any("Ready to accept" in line for line in self.process.stdout)

    def stop(self):
        self.process.kill()
        self.process.wait()
        self.process.stdout.close()
