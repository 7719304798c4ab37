"""What programs rely on: `takuso.api`, the released paths, and roles checked by each function itself."""

import inspect
import pkgutil
import re
import subprocess
import sys
from importlib import import_module
from unittest.mock import MagicMock

import pytest
from django.contrib.auth.models import User

from backoffice import moved
from backoffice.errors import Code, Refused
from backoffice.jobs import run_job, start_job
from backoffice.roles import Role, system_user
from backoffice.users import add_user, reset_password
from takuso import api
from tests.factories import day, make_ancillary, make_user
from tests.processes.running import ROOT

PAGE = (ROOT / "docs/scripting.md").read_text("utf-8")
PACKAGES = ("takuso", "billing", "contracts", "tariffs", "backoffice")
# These take `by` and store nothing, or are how any role's doings get into the trail.
ONLY_READ_OR_AUDIT = {"approvable", "shown_drafts", "draft_for", "charge_for", "record", "record_many"}
# Sent by a function that has checked the role.
SIGNAL_RECEIVERS = {"money_recorded", "payment_reversed"}
# An auditor may export, and be the second person for a change to a user.
FOR_ANY_ROLE = {"export", "confirm_request", "reject_request"}
JOB_STARTERS = {"start_job", "run_job"}


def test_the_example_bills_a_month(clerk, manager, tmp_path, monkeypatch, capsys):
    files = {
        "parties": "code,name\nP1,見本電力",
        "contracts": "code,party,type,schedules,starts_on,voltage\nK1,P1,retail,ancillary,2025-04-01,high",
        "generators": "contract,name,connected_on,rated_kw\nK1,G,2025-04-01,1000",
    }
    for kind, text in files.items():
        (tmp_path / f"{kind}.csv").write_text(text, "utf-8")
    monkeypatch.chdir(tmp_path)
    exec(re.search(r"```python\n(.*?)```", PAGE, re.DOTALL)[1], {})
    assert capsys.readouterr().out == "role\nNo. 00000001 54000 2025-09-01\n"


def test_the_page_lists_every_name_and_code():
    assert [name for name in [*api.__all__, *Code] if f"`{name}`" not in PAGE] == []


def test_the_api_and_an_old_path_import_in_a_bare_interpreter(tmp_path):
    script = "from backoffice.loading import Loaded; from takuso import api"
    script += "".join("; from {} import {}".format(*old.rsplit(".", 1)) for old in moved.MODULES)
    subprocess.run([sys.executable, "-c", script], cwd=ROOT, env={"TAKUSO_HOME": str(tmp_path)}, check=True)


def test_an_old_path_is_the_very_same_thing_and_is_not_in_the_tree():
    for old, new in moved.MODULES.items():
        assert import_module(old) is import_module(new)
        assert not (ROOT / f"{old.replace('.', '/')}.py").exists()
    for old, names in moved.NAMES.items():
        for name, new in names.items():
            assert getattr(import_module(old), name) is (pkgutil.resolve_name(new) if isinstance(new, str) else new)
        assert not hasattr(import_module(old), "never_released")


def functions_that_take_by():
    for package in PACKAGES:
        for found in pkgutil.walk_packages(import_module(package).__path__, f"{package}."):
            for name, thing in vars(import_module(found.name)).items():
                is_public = inspect.isfunction(thing) and thing.__module__ == found.name and not name.startswith("_")
                is_exempt = name in ONLY_READ_OR_AUDIT | SIGNAL_RECEIVERS
                if is_public and "by" in inspect.signature(thing).parameters and not is_exempt:
                    yield thing


def refusal_of(function, by):
    parameters = inspect.signature(function).parameters.values()
    arguments = {p.name: MagicMock() for p in parameters if p.kind != p.VAR_KEYWORD and p.default is p.empty}
    if function.__name__ in JOB_STARTERS:
        arguments["key"] = "month-end"
    try:
        function(**arguments | {"by": by})
    except Refused as refusal:
        return refusal.code
    except Exception as error:
        return repr(error)
    return None


def test_every_function_that_writes_refuses_an_auditor_before_anything_else(auditor):
    functions, nobody = list(functions_that_take_by()), User.objects.create(username="roleless")
    found = {
        f"{function.__module__}.{function.__name__}": refusal_of(
            function, nobody if function.__name__ in FOR_ANY_ROLE else auditor
        )
        for function in functions
    }
    assert len(found) > 50 and {name: code for name, code in found.items() if code != Code.ROLE} == {}


def test_a_draft_that_is_not_issued_and_a_job_that_fails_say_why_by_code(manager):
    make_ancillary()
    api.run_month_end(months=[day("2025-07-15")], by=manager)
    drafts = api.waiting_drafts(months=[day("2025-07-15")])
    assert api.approve(draft_ids=drafts, on=day("2025-08"), by=manager).codes == {drafts[0]: Code.SECOND_PERSON}
    with pytest.raises(Refused) as refusal:
        run_job("load", by=manager, kind="parties", token="gone")
    assert refusal.value.code == Code.NOT_FOUND


def test_each_job_has_its_own_roles(clerk, auditor):
    with pytest.raises(Refused, match="needs the role: Manager"):
        start_job("approval", by=clerk, draft_ids=[], on="2025-08-01")
    assert run_job("verify", by=auditor).result["findings"] == []


def test_users_are_looked_after_by_a_manager_or_from_the_server(clerk, manager):
    colleague = make_user("bucho", "manager")
    assert add_user(name="a", role=Role.CLERK, by=manager) and reset_password(user=colleague, by=system_user())
    for refused, code in (
        (lambda: add_user(name="b", role=Role.MANAGER, by=clerk), Code.ROLE),
        (lambda: reset_password(user=manager, by=clerk), Code.ROLE),
    ):
        with pytest.raises(Refused) as refusal:
            refused()
        assert refusal.value.code == code
