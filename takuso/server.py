"""The one process of the default set-up: the web server, a Celery worker and the schedule."""

import logging
import os
import signal
import threading
from collections.abc import Callable

from django.conf import settings
from django.db import connection
from django.db.migrations.executor import MigrationExecutor
from django.utils.translation import gettext as _

from backoffice.errors import Code, Refused
from backoffice.tables import limits
from takuso.backups import in_use

logger = logging.getLogger(__name__)


def require_migrated() -> None:
    executor = MigrationExecutor(connection)
    if executor.migration_plan(executor.loader.graph.leaf_nodes()):
        raise Refused(
            _("The database is older than this version. Back it up, then run the command “migrate”."),
            code=Code.UNAVAILABLE,
        )


def serve(port: int, announce: Callable[[str], None]) -> None:
    from waitress import create_server

    from takuso.request_bodies import Channel
    from takuso.wsgi import application

    require_migrated()
    for name in ("backoffice", "takuso"):
        logging.getLogger(name).setLevel(min(logging.INFO, logging.root.level))
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    try:
        server = create_server(
            application,
            host="127.0.0.1",
            port=port,
            threads=8,
            # select() fails on a descriptor above 1,023.
            asyncore_use_poll=True,
            max_request_body_size=limits.MOST_BYTES + limits.MB,
            channel_timeout=900,
            trusted_proxy="127.0.0.1",
            trusted_proxy_headers={"x-forwarded-proto", "x-forwarded-for"},
        )
    except (OSError, OverflowError, ValueError) as error:
        raise Refused(
            _("Port %(port)d cannot be used (%(why)s). Choose another with --port.") % {"port": port, "why": error},
            code=Code.UNAVAILABLE,
        ) from None
    server.channel_class = Channel
    with in_use():
        if not settings.TAKUSO_BROKER_URL:
            _start_worker()
        announce(f"http://127.0.0.1:{server.effective_port}/")
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        server.run()
        logger.info("stopped")
    # A job in progress is not waited for: it resumes at the next start.
    os._exit(0)


def _start_worker() -> None:
    from celery.beat import EmbeddedService

    from takuso.celery import app

    app.loader.import_default_modules()
    worker = app.WorkController(
        pool_cls="threads",
        concurrency=3,
        prefetch_multiplier=0,
        without_heartbeat=True,
        without_mingle=True,
        without_gossip=True,
    )
    threading.Thread(target=worker.start, name="worker", daemon=True).start()
    EmbeddedService(app, thread=True, scheduler_cls=app.conf.beat_scheduler).start()
    app.tasks["tick"].delay()
