"""Runs `manage.py WORDS`, or `celery WORDS`, in small batches and with the faults that the environment asks for."""

import errno
import os
import pkgutil
import signal
import sys
import time
from itertools import count
from pathlib import Path

import django


def after_call(spec, action):
    """`module:function:n`: the action follows the nth call, inside whatever transaction is open."""
    module_name, name, nth = spec.split(":")
    module, calls = pkgutil.resolve_name(module_name), count(1)
    function = getattr(module, name)

    def watched(*arguments, **options):
        result = function(*arguments, **options)
        if next(calls) == int(nth):
            action()
        return result

    setattr(module, name, watched)


def wait_at_the_gate():
    gate = Path(os.environ["TEST_GATE"])
    (gate / f"waiting-{os.getpid()}").touch()
    while not (gate / "open").exists():
        time.sleep(0.002)


def no_room(*_arguments, **_options):
    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


def main():
    os.environ["DJANGO_SETTINGS_MODULE"] = "takuso.settings"
    django.setup()
    from celery import Celery

    from billing.invoicing import jobs

    jobs.BATCH = 4
    if sys.argv[1] == "serve":
        pkgutil.resolve_name("billing.views.drafts").MOST_AT_ONCE = 4
    if os.environ.get("TEST_NO_WORKER"):
        pkgutil.resolve_name("takuso.server")._start_worker = lambda: None
    if spec := os.environ.get("TEST_DIE_AFTER"):
        after_call(spec, lambda: os.kill(os.getpid(), signal.SIGKILL))
    if spec := os.environ.get("TEST_WAIT_AFTER"):
        after_call(spec, wait_at_the_gate)
    if spec := os.environ.get("TEST_NO_ROOM_FOR"):
        owner, name = spec.split(":")
        setattr(pkgutil.resolve_name(owner), name, no_room)
    if os.environ.get("TEST_DELIVER_TWICE"):
        send = Celery.send_task
        Celery.send_task = lambda *arguments, **options: send(*arguments, **options) and send(*arguments, **options)
    if sys.argv[1] == "celery":
        del sys.argv[0]
        pkgutil.resolve_name("celery.__main__:main")()
    else:
        pkgutil.resolve_name("takuso.cli:main")()


main()
