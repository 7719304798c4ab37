"""The `takuso` command, and `manage.py` in a checkout."""

import gc
import os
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
    from django.core.management import execute_from_command_line

    execute_from_command_line(sys.argv)
