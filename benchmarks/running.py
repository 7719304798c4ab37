"""Whole processes, timed from start to exit."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parent.parent


class Run(NamedTuple):
    seconds: float
    peak_mb: int
    output: str


def timed(*words: str | Path, env: Mapping[str, str] | None = None) -> Run:
    """Through a small launcher, because a child's peak memory starts at its parent's."""
    with tempfile.NamedTemporaryFile("r") as figures:
        launcher = [sys.executable, "-S", str(ROOT / "benchmarks/launcher.py"), figures.name, sys.executable]
        done = subprocess.run(
            [*launcher, *map(str, words)], env=env, cwd=ROOT, stdout=subprocess.PIPE, text=True, check=True
        )
        seconds, peak_kb = figures.read().split()
    return Run(float(seconds), int(peak_kb) // 1024, done.stdout)


class Installation:
    def __init__(self, home: Path, **settings: str) -> None:
        self.home = home
        inherited = {name: value for name, value in os.environ.items() if not name.startswith("TAKUSO_")}
        # An installed package has its bytecode.
        inherited.pop("PYTHONDONTWRITEBYTECODE", None)
        self.env = inherited | {"TAKUSO_HOME": str(home), "TAKUSO_LANGUAGE": "en"} | settings
        self.run("migrate")

    def run(self, *words: str | Path) -> Run:
        return timed(ROOT / "manage.py", *words, env=self.env)

    def stored_bytes(self) -> int:
        return sum(path.stat().st_size for path in self.home.rglob("*") if path.is_file())
