"""The tariffs' rules as pure functions: plain values in, lines and their per-slot working out."""

from functools import cache
from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from tariffs.rating.facts import Facts
    from tariffs.rating.kind import Kind

# Each kind's module is named after its key and holds a `KIND`. They load on first use, as numpy is slow to import.
KIND_KEYS = ("change-levy", "backup-supply", "surplus-purchase", "ancillary", "market-imbalance")


@cache
def kind_of(key: str) -> "Kind":
    return import_module(f"tariffs.rating.{key.replace('-', '_')}").KIND


def rules_for(facts: "Facts") -> "Kind":
    """The version of the kind's rules that these facts were rated by."""
    kind = kind_of(facts.kind)
    while kind.version != facts.rules_version:
        if kind.earlier is None:
            raise LookupError(f"{facts.kind} has no version {facts.rules_version}")
        kind = kind.earlier
    return kind
