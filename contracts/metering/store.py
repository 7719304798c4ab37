"""Reading and writing months of half-hourly values. Values are integers in thousandths; gaps are `MISSING`."""

from collections.abc import Collection, Mapping
from datetime import date
from typing import NamedTuple

import numpy as np
import zstandard
from django.db.models import Q

from contracts.metering.signals import series_changed
from contracts.models import SeriesRevision, Upload
from tariffs.rating.slots import Slots


class Address(NamedTuple):
    """One month of one series. It has a contract (and a point, maybe empty), a path, or an area."""

    series: str
    month: date
    contract_id: int | None = None
    point: str = ""
    path_id: int | None = None
    area: str = ""


class Stored(NamedTuple):
    revision_id: int
    values: Slots


def current_series(
    *,
    months: Collection[date],
    contract_ids: Collection[int] = (),
    path_ids: Collection[int] = (),
    areas: Collection[str] = (),
) -> dict[Address, Stored]:
    """The revision in force of every series that those owners have in those months."""
    owners = Q(contract_id__in=contract_ids) | Q(path_id__in=path_ids) | Q(area__in=areas)
    rows = SeriesRevision.objects.filter(owners, month__in=months).order_by("pk")
    latest = {Address(*row[2:]): row[:2] for row in rows.values_list("pk", "packed", *Address._fields)}
    return {address: Stored(pk, unpack(packed)) for address, (pk, packed) in latest.items()}


def read_revisions(revision_ids: Collection[int]) -> dict[int, Slots]:
    """The values of particular revisions, such as those that a document pinned. Unknown ids are left out."""
    rows = SeriesRevision.objects.filter(pk__in=revision_ids).values_list("pk", "packed")
    return {pk: unpack(packed) for pk, packed in rows}


def write_revisions(months: Mapping[Address, Slots], *, upload: Upload) -> None:
    SeriesRevision.objects.bulk_create(
        SeriesRevision(**address._asdict(), packed=pack(values), upload=upload) for address, values in months.items()
    )
    series_changed.send(SeriesRevision, addresses=list(months))


def pack(values: Slots) -> bytes:
    return zstandard.compress(values.astype("<i8").tobytes())


def unpack(packed: bytes | memoryview) -> Slots:
    return np.frombuffer(zstandard.decompress(packed), "<i8")
