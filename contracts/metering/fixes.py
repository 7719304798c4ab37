"""Fixing half-hours by hand, and withdrawing an upload. Both add revisions; nothing stored is ever removed."""

from collections import defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np
from django.contrib.auth.models import User
from django.utils.translation import gettext as _

from backoffice.bulk import batched
from backoffice.errors import Code, Refused
from backoffice.locks import exclusive
from backoffice.roles import STAFF, require_role
from contracts.metering.packing import unpack, unpack_mask
from contracts.metering.report import Report, Tally
from contracts.metering.series import PLAN
from contracts.metering.store import Address, Revising, Stored, current_at, revisions_near
from contracts.models import Contract, Path, SeriesRevision, Upload
from tariffs.rating.slots import MISSING, Slots


@exclusive()
def fix_half_hours(*, changes: Mapping[Address, Mapping[int, int]], reason: str, by: User) -> Upload:
    """`changes` has values by their index in the month. `MISSING` clears one."""
    require_role(by, STAFF)
    if not reason.strip():
        raise Refused(_("Give a reason."))
    tally, revising = Tally(Report(), _namer()), Revising()
    stored = current_at(changes) if changes else {}
    for address, given in changes.items():
        values, supplied = np.full(address.size, MISSING), np.zeros(address.size, bool)
        values[list(given)], supplied[list(given)] = list(given.values()), True
        if (merged := tally.merge(address, values, supplied, stored.get(address))) is not None:
            revising.write([(address, merged, supplied)])
    if not revising.addresses:
        raise Refused(_("No value was changed."))
    title = tally.name_of(revising.addresses[0])
    return revising.finish(kind="fix", title=title, reason=reason.strip(), by=by, **tally.finish().upload_fields())


@exclusive()
def withdraw_upload(*, upload: Upload, reason: str, by: User) -> Upload:
    """Each half-hour goes back to what the other uploads gave it, or to a gap."""
    require_role(by, STAFF)
    if not reason.strip():
        raise Refused(_("Give a reason."))
    withdrawn = set(Upload.objects.exclude(withdrawal=None).values_list("pk", flat=True))
    if upload.kind == Upload.Kind.WITHDRAWAL or upload.pk in withdrawn:
        raise Refused(
            _("This upload cannot be withdrawn again. To restore its values, load its files again."),
            code=Code.WRONG_STATE,
        )
    tally, revising = Tally(Report(), _namer()), Revising()
    touched = (Address(*row) for row in upload.revisions.order_by("pk").values_list(*Address._fields))
    for batch in batched(touched, 500):
        histories = defaultdict(list)
        for revision in revisions_near(batch).select_related("upload").defer("upload__report_json").order_by("pk"):
            histories[Address.of(revision)].append(revision)
        revised = []
        for address in batch:
            history = histories[address]
            _require_no_later_log(upload, history, withdrawn)
            values = _replayed([kept for kept in history if kept.upload_id not in {upload.pk, *withdrawn}], address)
            now = Stored(history[-1].pk, unpack(history[-1].packed))
            if tally.merge(address, values, values != now.values, now) is not None:
                revised.append((address, values, np.zeros(address.size, bool)))
        revising.write(revised)
    fields = tally.finish().upload_fields() | {"first_day": upload.first_day, "last_day": upload.last_day}
    return revising.finish(
        kind="withdrawal", title=upload.title, reason=reason.strip(), withdraws=upload, by=by, **fields
    )


def _replayed(revisions: Sequence[SeriesRevision], address: Address) -> Slots:
    values = np.full(address.size, MISSING)
    for revision in revisions:
        values = np.where(unpack_mask(revision.supplied, address.size), unpack(revision.packed), values)
    return values


def _require_no_later_log(upload: Upload, history: Sequence[SeriesRevision], withdrawn: Collection[int]) -> None:
    """A later log's cut-off values were derived with this one's notifications among the rest."""
    if upload.kind != Upload.Kind.PLANS:
        return
    later = (
        SeriesRevision.objects.filter(
            contract_id=history[0].contract_id or 0, month=history[0].month, series=PLAN, upload_id__gt=upload.pk
        )
        .filter(upload__kind=Upload.Kind.PLANS)
        .exclude(upload_id__in=withdrawn)
    )
    if revision := later.order_by("pk").last():
        raise Refused(_("Withdraw the later log %(upload)s first.") % {"upload": revision.upload})


def _namer() -> Callable[[Address], str]:
    @cache
    def name_of(address: Address) -> str:
        model: Any = Contract if address.contract_id else Path
        owner = address.area or model.objects.get(pk=address.contract_id or address.path_id).code
        return f"{owner} {address.point}".strip()

    return name_of
