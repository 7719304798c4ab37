"""The tariffs' rules as pure functions: plain values in, lines and their per-slot working out."""

from functools import cache
from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from tariffs.rating.kind import Kind

# Each kind's module is named after its key and holds a `KIND`. They load on first use, as numpy is slow to import.
KIND_KEYS = ("change-levy", "backup-supply", "surplus-purchase", "ancillary", "market-imbalance")


@cache
def kind_of(key: str) -> "Kind":
    return import_module(f"tariffs.rating.{key.replace('-', '_')}").KIND
