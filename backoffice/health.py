"""Whether the database, the broker and a worker are answering."""

import logging
import threading
import time
from collections.abc import Callable
from typing import Any

from django.conf import settings

from backoffice.jobs import celery_app, is_being_worked
from backoffice.models import Counter, Job

logger = logging.getLogger(__name__)
SILENT_FOR_SECONDS = 120
BROKER_WAIT_SECONDS = 3


class BrokerProbe(threading.Thread):
    """Checks share the one that is under way, so that a silent broker cannot tie up the web server's threads."""

    latest: "BrokerProbe | None" = None
    starting = threading.Lock()

    def __init__(self) -> None:
        super().__init__(name="broker-probe", daemon=True)
        self.deadline = time.monotonic() + BROKER_WAIT_SECONDS
        self.broker_answers = self.workers_answer = False

    def run(self) -> None:
        self.broker_answers = _passes(_connect)
        self.workers_answer = bool(settings.TAKUSO_BROKER_URL) and self.broker_answers and _passes(_workers_answer)

    @classmethod
    def ask(cls) -> "BrokerProbe":
        with cls.starting:
            if cls.latest is None or not cls.latest.is_alive():
                cls.latest = cls()
                cls.latest.start()
            probe = cls.latest
        probe.join(max(0, probe.deadline - time.monotonic()))
        return probe


def note_heartbeat() -> None:
    Counter.objects.update_or_create(name="heartbeat", defaults={"last": int(time.time())})


def health() -> dict[str, bool]:
    """`schedule` is whether beat's task has run lately."""
    probe = BrokerProbe.ask()
    found = {"database": _passes(Counter.objects.count), "broker": probe.broker_answers}
    found["schedule"] = found["database"] and _passes(_has_heartbeat)
    # A worker with one process cannot answer while it works.
    is_busy = found["database"] and any(map(is_being_worked, Job.objects.filter(status=Job.Status.STARTED)))
    found["worker"] = probe.workers_answer or is_busy or (not settings.TAKUSO_BROKER_URL and found["schedule"])
    return found


def _passes(check: Callable[[], Any]) -> bool:
    try:
        return check() is not False
    except Exception as error:
        logger.warning("health check %s failed: %s", check.__name__, error)
        return False


def _connect() -> None:
    with celery_app().connection_for_write() as broker:
        broker.ensure_connection(max_retries=0)


def _workers_answer() -> bool:
    return bool(celery_app().control.ping(timeout=1, limit=1))


def _has_heartbeat() -> bool:
    return Counter.objects.filter(name="heartbeat", last__gt=time.time() - SILENT_FOR_SECONDS).exists()
