"""The manual keeps up with the product."""

import re

from django.core.management import get_commands

from billing.imports import KINDS
from contracts.files.kinds import MASTER_KINDS
from tests.processes.running import ROOT


def page(name):
    return (ROOT / "docs" / name).read_text("utf-8")


def test_every_command_and_setting_is_listed():
    ours = [name for name, app in get_commands().items() if (ROOT / app).is_dir()]
    variables = re.findall(r'env\.\w+\("(TAKUSO_\w+)', (ROOT / "takuso/settings.py").read_text("utf-8"))
    assert len(ours) > 10 and [name for name in [*ours, *variables] if f"`{name}" not in page("commands.md")] == []


def test_every_kind_of_file_is_listed_with_its_columns():
    assert [kind for kind in KINDS if f"`{kind}`" not in page("files.md")] == []
    for key, kind in MASTER_KINDS.items():
        row = re.search(rf"^\| `{key}` \|(.*)", page("files.md"), re.MULTILINE)[1]
        assert set(kind.fields) <= set(re.findall(r"\w+", row)), key


def test_links_lead_somewhere():
    for path in [*ROOT.glob("README*.md"), *ROOT.glob("docs/*.md")]:
        for link in re.findall(r"\]\(([^)#:]+)[)#]", path.read_text("utf-8")):
            assert (path.parent / link).exists(), (path.name, link)
