import os
import shutil
import uuid
from contextlib import contextmanager
from urllib.parse import urlsplit

import psycopg
import pytest

from tests.processes.running import Redis, Site, Visitor, require

CONTRACTS = 12


def pytest_collection_modifyitems(items):
    for item in items:
        if item.path.parent.name == "processes":
            item.add_marker(pytest.mark.processes)


@contextmanager
def new_database(template="template0"):
    server = require(os.environ.get("TAKUSO_TEST_POSTGRES_URL"), "PostgreSQL: set TAKUSO_TEST_POSTGRES_URL")
    name, parts = f"test_takuso_{uuid.uuid4().hex}", urlsplit(server)
    with psycopg.connect(server, autocommit=True) as connection:
        connection.execute(f"CREATE DATABASE {name} TEMPLATE {template} ENCODING 'UTF8'")
        try:
            yield name, f"{parts.scheme}://{parts.netloc}/{name}?{parts.query}"
        finally:
            connection.execute(f"DROP DATABASE {name} WITH (FORCE)")


@pytest.fixture(scope="session")
def inputs(tmp_path_factory):
    """In July 2025 contract n is short by 100 + n kWh in one half-hour."""
    folder, numbers = tmp_path_factory.mktemp("inputs"), range(1, CONTRACTS + 1)
    slots = [(day, slot) for day in range(1, 32) for slot in range(1, 49)]
    files = {
        "master/parties": ["code,name,address", *(f"P{n:02},見本{n},見本町" for n in numbers)],
        "master/contracts": [
            "code,party,type,schedules,starts_on,contract_kw",
            *(f"C{n:02},P{n:02},transfer,backup-supply,2025-07-01,10000" for n in numbers),
        ],
        "master/fuel-prices": ["window_start,crude,lng,coal", "2025-02,42330,44322,8280"],
        "readings": [
            "contract,date,slot,notified,metered",
            *(f"C{n:02},2025-07-{d:02},{s},1000,{900 - n if d == s == 1 else 1000}" for n in numbers for d, s in slots),
        ],
        "payments-a": ["party,reference,paid_on,amount", "P01,A,2025-08-20,600", "P02,A,2025-08-20,930"],
        "payments-b": ["party,reference,paid_on,amount", "P01,B,2025-08-21,600", "P02,A,2025-08-20,930"],
    }
    (folder / "master").mkdir()
    for name, lines in files.items():
        (folder / f"{name}.csv").write_text("\n".join(lines), "utf-8")
    return folder


def set_up(site, inputs):
    site.run("migrate")
    site.run("load", inputs / "master")
    roles = {"tanto": "clerk", "kacho": "manager", "bucho": "manager"}
    site.passwords = {name: site.run("add_user", name, "--role", role).split()[-1] for name, role in roles.items()}
    return site


@pytest.fixture(scope="session")
def _default_template(tmp_path_factory, inputs):
    return set_up(Site(tmp_path_factory.mktemp("default")), inputs)


@pytest.fixture(scope="session")
def _postgres_template(tmp_path_factory, inputs):
    with new_database() as (name, url):
        site = set_up(Site(tmp_path_factory.mktemp("postgres"), TAKUSO_DATABASE_URL=url), inputs)
        site.database = name
        yield site


@contextmanager
def copy_of(template, folder, **settings):
    site = Site(folder, **settings)
    shutil.copytree(template.home, site.home)
    site.visit = lambda name: Visitor(site, name, template.passwords[name])
    try:
        yield site
    finally:
        site.stop()


@pytest.fixture
def redis(tmp_path):
    server = Redis(require(shutil.which("redis-server"), "redis-server"), tmp_path)
    server.start()
    yield server
    server.stop()


@pytest.fixture
def default_site(tmp_path, _default_template):
    """SQLite, and the worker inside `serve`."""
    with copy_of(_default_template, tmp_path) as site:
        yield site


@pytest.fixture
def postgres_site(tmp_path, _postgres_template, redis):
    """PostgreSQL, Redis and separate workers."""
    with (
        new_database(_postgres_template.database) as (_name, url),
        copy_of(_postgres_template, tmp_path, TAKUSO_DATABASE_URL=url, TAKUSO_BROKER_URL=redis.url) as site,
    ):
        yield site


@pytest.fixture(params=["default_site", "postgres_site"])
def site(request):
    site = request.getfixturevalue(request.param)
    site.has_broker = request.param == "postgres_site"
    return site
