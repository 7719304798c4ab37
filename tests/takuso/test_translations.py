import ast
import os
import re
import shutil
import subprocess
import sys

import polib

from tests.processes.running import ROOT, require

CATALOGUE = "locale/ja/LC_MESSAGES/django.po"
PACKAGES = ("takuso", "billing", "contracts", "tariffs", "backoffice")


def test_every_message_in_the_source_has_its_japanese(tmp_path):
    require(shutil.which("xgettext"), "GNU gettext")
    for folder in (*PACKAGES, "templates", "locale"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    extract = "from django.core.management import call_command; call_command('makemessages', locale=['ja'])"
    subprocess.run([sys.executable, "-c", extract], cwd=tmp_path, check=True, env={"PATH": os.environ["PATH"]})
    catalogue = polib.pofile(tmp_path / CATALOGUE)
    assert len(catalogue) > 1000
    assert [entry.msgid for entry in catalogue if not entry.obsolete and not entry.translated()] == []


def test_a_message_inside_an_f_string_has_its_japanese():
    """xgettext does not look there, so the message must stand somewhere else too."""
    known = {entry.msgid for entry in polib.pofile(ROOT / CATALOGUE).translated_entries()}
    nodes = [
        n for name in PACKAGES for path in (ROOT / name).rglob("*.py") for n in ast.walk(ast.parse(path.read_text()))
    ]
    messages = {
        call.args[0].value
        for node in nodes
        if isinstance(node, ast.JoinedStr)
        for call in ast.walk(node)
        if isinstance(call, ast.Call) and ast.unparse(call.func) == "_" and isinstance(call.args[0], ast.Constant)
    }
    assert messages and messages - known == set()


def test_a_translation_keeps_the_placeholders():
    placeholders = re.compile(r"%\(\w+\)[a-z]|\{\w+\}").findall
    for entry in polib.pofile(ROOT / CATALOGUE):
        assert set(placeholders(entry.msgstr or entry.msgstr_plural[0])) == set(placeholders(entry.msgid)), entry.msgid
