"""Reading and writing months of half-hourly values. Values are integers in thousandths; gaps are `MISSING`."""

import hashlib
from collections.abc import Collection, Iterable
from datetime import date
from functools import cache, cached_property
from operator import itemgetter
from typing import Any, NamedTuple

import msgspec
from django.contrib.auth.models import User
from django.db.models import Q, QuerySet

from backoffice import audit
from backoffice.bulk import among, insert_many
from backoffice.numbering import take_numbers
from backoffice.roles import STAFF, require_role
from contracts.metering.packing import pack, pack_mask, unpack, unpack_mask
from contracts.metering.series import PLAN
from contracts.metering.signals import series_changed
from contracts.models import SeriesRevision, Upload
from tariffs.periods import Period
from tariffs.rating.slots import MISSING, Mask, Slots


class Address(NamedTuple):
    """One month of one series. It has a contract (and a point, maybe empty), a path, or an area."""

    series: str
    month: date
    contract_id: int | None = None
    point: str = ""
    path_id: int | None = None
    area: str = ""

    @classmethod
    def of(cls, revision: SeriesRevision) -> "Address":
        return cls(*(getattr(revision, name) for name in cls._fields))

    @property
    def size(self) -> int:
        return _slots_in(self.month)


@cache
def _slots_in(month: date) -> int:
    return Period.of_month(month).slots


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
    """The revision in force of every series that those owners have in those months, plan notifications apart."""
    return in_force(_of_owners(months, contract_ids, path_ids, areas).exclude(series=PLAN))


def current_at(addresses: Collection[Address]) -> dict[Address, Stored]:
    """At least those of the addresses that have a revision."""
    return in_force(revisions_near(addresses))


def revisions_near(addresses: Collection[Address]) -> QuerySet[SeriesRevision]:
    """The revisions of those addresses' owners, months and series."""
    series, months, contract_ids, _points, path_ids, areas = (set(part) for part in zip(*addresses, strict=True))
    owners = (contract_ids - {None}, path_ids - {None}, areas - {""})
    return _of_owners(months, *owners).filter(series__in=series)


def in_force(revisions: QuerySet[SeriesRevision]) -> dict[Address, Stored]:
    # Sorted here: the database would sort the packed values along with their keys.
    rows = sorted(revisions.values_list("pk", "packed", *Address._fields), key=itemgetter(0))
    latest = {Address(*row[2:]): row[:2] for row in rows}
    return {address: Stored(pk, unpack(packed)) for address, (pk, packed) in latest.items()}


def history_of(address: Address) -> QuerySet[SeriesRevision]:
    return SeriesRevision.objects.filter(**address._asdict()).select_related("upload__loaded_by").order_by("pk")


def read_revisions(revision_ids: Collection[int]) -> dict[int, Slots]:
    """The values of particular revisions, such as those that a document pinned. Unknown ids are left out."""
    rows = SeriesRevision.objects.filter(pk__in=revision_ids).values_list("pk", "packed")
    return {pk: unpack(packed) for pk, packed in rows}


def source_of(revision_id: int, index: int) -> Upload | None:
    """The upload that gave one half-hour of a revision its value."""
    address = Address.of(SeriesRevision.objects.get(pk=revision_id))
    earlier = list(history_of(address).filter(pk__lte=revision_id).reverse())
    withdrawn = Upload.objects.filter(withdrawal__lte=earlier[0].upload_id).values_list("pk", flat=True)
    for revision in earlier:
        if revision.upload_id not in withdrawn and unpack_mask(revision.supplied, address.size)[index]:
            return revision.upload
    return None


def revision_digest(revision: SeriesRevision) -> str:
    """Stored digests cover just these fields, in this order."""
    owner = (revision.contract_id, revision.point, revision.path_id, revision.area)
    heading = msgspec.json.encode([revision.series, revision.month, *owner, revision.upload_id])
    return hashlib.sha256(b"".join([heading, revision.supplied, revision.packed])).hexdigest()[:16]


class Revising:
    """Writes the revisions of one upload, in batches, and then the upload. Use it inside `exclusive()`."""

    def __init__(self) -> None:
        self.addresses: list[Address] = []
        self._digest = hashlib.sha256()

    @cached_property
    def upload_id(self) -> int:
        return take_numbers("upload", 1)[0]

    def write(self, months: Iterable[tuple[Address, Slots, Mask]]) -> None:
        """Each month's new values in full, and which of them this upload supplied."""
        revisions = []
        for address, values, supplied in months:
            present = values[values != MISSING]
            revision = SeriesRevision(
                **address._asdict(),
                mean=int(present.sum()) // present.size if present.size else None,
                packed=pack(values),
                supplied=pack_mask(supplied),
                upload_id=self.upload_id,
            )
            revision.digest = revision_digest(revision)
            revisions.append(revision)
            self.addresses.append(address)
        insert_many(revisions)
        for revision in revisions:
            self._digest.update(f"{revision.pk}:{revision.digest}".encode())

    def finish(self, *, kind: str, title: str, by: User, **fields: Any) -> Upload:
        require_role(by, STAFF)
        upload = Upload.objects.create(
            pk=self.upload_id, kind=kind, title=title[:200], digest=self._digest.hexdigest(), loaded_by=by, **fields
        )
        told = {name: value for name in ("kind", "added", "changed", "reason") if (value := getattr(upload, name))}
        audit.record(f"upload.{kind}", upload, by=by, after=told, seal=True)
        series_changed.send(SeriesRevision, addresses=self.addresses)
        return upload


def _of_owners(
    months: Collection[date], contract_ids: Collection[int], path_ids: Collection[int], areas: Collection[str]
) -> QuerySet[SeriesRevision]:
    owners = Q(contract_id__in=among(contract_ids)) | Q(path_id__in=path_ids) | (Q(area__in=areas) & ~Q(area=""))
    return SeriesRevision.objects.filter(owners, month__in=months)
