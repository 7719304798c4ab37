from importlib import import_module
from pathlib import Path

import pytest
from django.apps import apps
from django.db import connection
from django.db.models.signals import post_migrate
from django.utils import translation
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, max_examples=60, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

SHIPPED_DATA = [
    f"{path.parts[-3]}.migrations.{path.stem}"
    for app in ("backoffice", "tariffs", "contracts", "billing")
    for path in sorted((Path(__file__).parent.parent / app / "migrations").glob("0*.py"))
    if "def install(" in path.read_text("utf-8")
]


@pytest.fixture(scope="session")
def django_db_setup(django_db_setup, django_db_blocker):
    """A transactional test ends by emptying every table. Let it past the guards, then put the shipped data back."""
    from django.db.migrations.loader import MigrationLoader

    from backoffice.append_only import remove_guards
    from backoffice.watched import seal_as_they_stand, watched_models

    with django_db_blocker.unblock():
        migrated = MigrationLoader(connection).project_state().apps
    operations = type(connection.ops)
    flush = operations.execute_sql_flush

    def flush_unguarded(self, statements):
        remove_guards()
        flush(self, statements)

    def install_shipped_data(**_signal):
        if not migrated.get_model("auth", "Group").objects.exists():
            for name in SHIPPED_DATA:
                import_module(name).install(migrated)
            seal_as_they_stand(watched_models())

    post_migrate.connect(install_shipped_data, sender=apps.get_app_config("backoffice"), weak=False)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(operations, "execute_sql_flush", flush_unguarded)
        yield


@pytest.fixture(autouse=True)
def _english(settings):
    """Tests read messages in English. Those about Japanese ask for it."""
    settings.LANGUAGE_CODE = "en"
    with translation.override("en"):
        yield


@pytest.fixture(autouse=True)
def _jobs_run_at_once(request, monkeypatch):
    """A job that is sent runs there and then. Sending happens on commit, so tests of screens use `committing`."""
    from backoffice import jobs

    if "real_broker" not in request.fixturenames:
        monkeypatch.setattr(jobs, "send", lambda job: jobs.work_on(job.pk))


@pytest.fixture
def real_broker():
    """Jobs are sent through Celery, as in production."""


@pytest.fixture
def committing(db, django_capture_on_commit_callbacks):
    """`with committing():` runs what waits for the commit, without the cost of a transactional test."""
    return lambda: django_capture_on_commit_callbacks(execute=True)


@pytest.fixture
def clerk(db):
    from tests.factories import make_user

    return make_user("tanto", "clerk")


@pytest.fixture
def manager(db):
    from tests.factories import make_user

    return make_user("kacho", "manager")


@pytest.fixture
def auditor(db):
    from tests.factories import make_user

    return make_user("kansa", "auditor")


@pytest.fixture
def as_user(client):
    def log_in(user):
        client.force_login(user, backend="django.contrib.auth.backends.ModelBackend")
        return client

    return log_in
