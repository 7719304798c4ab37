"""The `takuso` command, and `manage.py` in a checkout."""

import gc
import os
import signal
import sys

from takuso.home import DEMO_FOLDER, data_folder

# Batches make many short-lived objects, and the default threshold spends a fifth of the time looking at them.
GC_THRESHOLD = (50_000, 20, 20)


def main() -> None:
    gc.set_threshold(*GC_THRESHOLD)
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "takuso.settings")
    if sys.argv[1:2] == ["demo"]:
        # Before the settings load, so that the demo can never write to an installation's own data.
        os.environ["TAKUSO_HOME"] = str(data_folder() / DEMO_FOLDER)
        for name in ("TAKUSO_DATABASE_URL", "TAKUSO_BROKER_URL", "TAKUSO_PUBLIC_URL"):
            os.environ[name] = ""
    try:
        from django.core.management import execute_from_command_line

        execute_from_command_line(sys.argv)
    except KeyboardInterrupt:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        print(_interruption(), file=sys.stderr)
        sys.exit(128 + signal.SIGINT)
    except Exception as error:
        # For `migrate` and the other commands that are not a `TakusoCommand`.
        from backoffice.disk import DISK_FULL, is_disk_full

        if not is_disk_full(error):
            raise
        sys.exit(str(DISK_FULL) if _has_started() else "ディスクに空きがありません / The disk is full.")


def _has_started() -> bool:
    """Until then nothing can be translated."""
    registry = sys.modules.get("django.apps")
    return bool(registry and hasattr(registry, "apps") and registry.apps.ready)


def _interruption() -> str:
    if not _has_started():
        return "開始前に中止しました / Stopped before it began."
    from django.utils.translation import gettext as _

    return _(
        "Stopped by Ctrl-C. Finished parts are saved, and the rest is done only if the command is run again. "
        "A file that it was writing may be incomplete."
    )
