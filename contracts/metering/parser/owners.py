"""Whose series a row is: its contract and point, its path, or its area."""

from collections import defaultdict
from datetime import date
from functools import cached_property
from typing import Any

from django.utils.translation import gettext as _

from backoffice.command import read_argument
from backoffice.tables.cells import BadCell, narrow, parse_moment, quoted
from contracts.files.widgets import Codes, choice_reader
from contracts.metering.parser.options import ReadOptions
from contracts.metering.series import CONTRACT_SERIES, POINT_SERIES, SeriesKind
from contracts.metering.store import Address
from contracts.models import Area, Contract, Path, Point


class Owners:
    """Shared by the tables of one load. Owners, points and series are numbered, so that rows are arrays of integers."""

    def __init__(self, kind: SeriesKind, options: ReadOptions) -> None:
        self.kind, self.options = kind, options
        self.series = list(kind.series)
        self.points = {"": 0}
        self._point_codes = [""]
        model: Any = {"contract": Contract, "path": Path}.get(kind.owner)
        pairs = model.objects.values_list("code", "pk") if model else zip(Area.values, Area.values, strict=True)
        self._model, self._ids = model, dict(pairs)
        self.codes = list(self._ids)
        self._numbers = {code: number for number, code in enumerate(self.codes)}
        self._read_area = choice_reader(dict(Area.choices))
        self.stated = narrow(getattr(options, kind.owner))
        if self.stated:
            read_argument(self.read_owner, "")

    def read_owner(self, text: str) -> int:
        code = narrow(text) or self.stated
        if self._model is None:
            code = self._read_area(code)
        elif self.stated and code != self.stated:
            cause = _("The row is for %(found)s, not %(stated)s. Or leave the column unread (--column HEADER=ignore).")
            raise BadCell(cause % {"found": quoted(code), "stated": quoted(self.stated)})
        if code not in self._numbers:
            raise BadCell(self._known.unknown(code))
        return self._numbers[code]

    def read_point(self, text: str) -> int:
        if self.kind.key == "plans":
            code = f"{parse_moment(text):%Y-%m-%d %H:%M:%S}"
        elif (code := narrow(text)) and self.options.point and code != narrow(self.options.point):
            cause = _("The row is for %(found)s, not %(stated)s. Or leave the column unread (--column HEADER=ignore).")
            raise BadCell(cause % {"found": quoted(code), "stated": quoted(self.options.point)})
        if code not in self.points:
            self.points[code] = len(self.points)
            self._point_codes.append(code)
        return self.points[code]

    def address(self, owner: int, point: int, series: int, month: date) -> Address:
        """Raises `BadCell` if the point cannot have that series."""
        name, code, identity = self.series[series], self._point_codes[point], self._ids[self.codes[owner]]
        if self.kind.owner == "area":
            return Address(name, month, area=identity)
        if self.kind.owner == "path":
            return Address(name, month, path_id=identity)
        if name in CONTRACT_SERIES and code:
            raise BadCell(_("%(series)s belongs to the whole contract, so its point must be empty.") % {"series": name})
        if name in POINT_SERIES:
            code, declared = code or narrow(self.options.point), self._declared.get(identity, [""])
            if code not in declared:
                cause = _("%(contract)s has no point %(point)s.") if code else _("Name the point of %(contract)s.")
                listed = _(" Its points are: %(points)s") % {"points": ", ".join(declared)} if declared[0] else ""
                raise BadCell(cause % {"contract": self.codes[owner], "point": quoted(code)} + listed)
        return Address(name, month, identity, code)

    def name_of(self, address: Address) -> str:
        return f"{self._codes_by_id[address.contract_id or address.path_id or address.area]} {address.point}".strip()

    @cached_property
    def _codes_by_id(self) -> dict[Any, str]:
        return {identity: code for code, identity in self._ids.items()}

    @cached_property
    def _known(self) -> Codes:
        return Codes(self._model)

    @cached_property
    def _declared(self) -> dict[int, list[str]]:
        declared = defaultdict(list)
        for contract_id, code in Point.objects.values_list("contract_id", "code"):
            declared[contract_id].append(code)
        return declared
