"""What the clerk says about a file that does not say it itself."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import msgspec
from django.utils.translation import gettext as _

from backoffice.errors import Refused
from backoffice.tables.cells import quoted
from contracts.metering.parser.vocabulary import meanings_in
from contracts.metering.series import SeriesKind


@dataclass(frozen=True)
class ReadOptions:
    contract: str = ""
    point: str = ""
    path: str = ""
    area: str = ""
    # Pairs of a heading and its meaning: a series, a key such as `date`, or `ignore`.
    columns: tuple[tuple[str, str], ...] = ()
    series: str = ""
    unit: str = ""
    times: str = ""

    @classmethod
    def from_json(cls, values: Mapping[str, Any]) -> "ReadOptions":
        return msgspec.convert(values, cls)

    def check(self, kind: SeriesKind) -> None:
        choices = [
            (self.series, list(kind.series)),
            (self.unit, list(kind.units)),
            (self.times, ["start", "end"]),
            *((meaning, list(meanings_in(kind))) for _heading, meaning in self.columns),
        ]
        for chosen, allowed in choices:
            if chosen and chosen not in allowed:
                message = _("%(text)s is not one of: %(allowed)s")
                raise Refused(message % {"text": quoted(chosen), "allowed": ", ".join(allowed)})
        for name in ("contract", "point", "path", "area"):
            if getattr(self, name) and name not in kind.key_columns:
                raise Refused(_("--%(option)s does not apply to %(kind)s.") % {"option": name, "kind": kind.key})
