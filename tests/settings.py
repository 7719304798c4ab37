# ruff: noqa: E402
"""The product's settings, with a data folder of the test run's own."""

import atexit
import os
import shutil
import tempfile

os.environ["TAKUSO_HOME"] = tempfile.mkdtemp(prefix="takuso-test-")
atexit.register(shutil.rmtree, os.environ["TAKUSO_HOME"], ignore_errors=True)
# Tests never use the database or broker of an installation; TAKUSO_TEST_DATABASE_URL selects PostgreSQL.
os.environ["TAKUSO_DATABASE_URL"] = os.environ.get("TAKUSO_TEST_DATABASE_URL", "")
os.environ["TAKUSO_BROKER_URL"] = ""

from takuso.settings import *  # noqa: F403
from takuso.settings import DATABASES, TAKUSO_HOME

if DATABASES["default"]["ENGINE"].endswith("sqlite3"):
    # A file, so that threads and live servers lock it as they would in production.
    DATABASES["default"]["TEST"] = {"NAME": str(TAKUSO_HOME / "test.sqlite3")}
    DATABASES["default"]["OPTIONS"]["init_command"] += "; PRAGMA synchronous=OFF"
else:
    DATABASES["default"]["TEST"] = {"NAME": f"test_takuso_{os.getpid()}"}

PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
