"""What a load of records did, or would do."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from django.utils.translation import gettext as _


class PreviewRow(NamedTuple):
    number: int
    cells: list[Any]
    # The stored record's cells, where the row changes one.
    before: list[Any] | None = None

    def compared(self) -> list[tuple[Any, Any, bool]]:
        """Each cell, what it was, and whether it differs."""
        pairs = zip(self.cells, self.before or self.cells, strict=True)
        return [(new, old, new != old) for new, old in pairs]


@dataclass
class Loaded:
    added: int = 0
    changed: int = 0
    unchanged: int = 0
    notes: list[str] = field(default_factory=list)
    # The first of the rows that add or change something.
    headings: list[str] = field(default_factory=list)
    rows: list[PreviewRow] = field(default_factory=list)

    def summary(self) -> str:
        counts = {name: f"{getattr(self, name):,}" for name in ("added", "changed", "unchanged")}
        return _("%(added)s added, %(changed)s changed, %(unchanged)s unchanged") % counts
