"""Why a calculated correction is made, in the words that its document prints."""

from collections.abc import Sequence
from decimal import Decimal, InvalidOperation
from typing import Any

from django.utils import translation

from backoffice.bulk import among
from backoffice.fonts import printing_problem
from billing.invoicing.changes import changes_behind
from billing.invoicing.input_changes import InputChange, RecordChange
from billing.models import Draft
from contracts.models import AgreedFigure, Upload
from tariffs.models import FuelPrice, ScheduleVersion

MOST_PRINTED = 5
LONGEST_WHY = 200
# Documents are Japanese whatever the screen's language.
PRINTED = {Upload: "30分値の訂正", ScheduleVersion: "料金単価等の訂正", FuelPrice: "燃料価格の訂正"}


def correction_reasons(drafts: Sequence[Draft]) -> dict[int, str]:
    """By draft id, for the corrections that month-end drafted. Any other has its preparer's own reason."""
    ids = [draft.pk for draft in drafts if draft.origin == Draft.Origin.MONTH_END and draft.original_id]
    behind = changes_behind(Draft.objects.filter(pk__in=among(ids))) if ids else {}
    reasons = {}
    with translation.override("ja"):
        for pk in ids:
            parts = list(dict.fromkeys(map(_printed, _lasting(behind.get(pk, ())))))
            reasons[pk] = "、".join(parts[-MOST_PRINTED:]) + "　ほか" * (len(parts) > MOST_PRINTED) or "料金の再計算"
    return reasons


def _lasting(changes: Sequence[InputChange]) -> list[InputChange]:
    """Without the edits of a record that was then put back: a slip that was mended is no reason to give the party."""
    edits: dict[tuple[Any, int], list[RecordChange]] = {}
    for change in changes:
        if isinstance(change, RecordChange) and change.before and change.after:
            edits.setdefault((change.model, change.after["id"]), []).append(change)
    undone = {step for steps in edits.values() if len(steps) > 1 and _ends_as_it_began(steps) for step in steps}
    return [change for change in changes if change not in undone]


def _ends_as_it_began(steps: Sequence[RecordChange]) -> bool:
    before, after = steps[0].before, steps[-1].after
    return all(_by_value(before.get(name)) == _by_value(after.get(name)) for step in steps for name in step.names)


def _by_value(value: Any) -> Any:
    """A version's figures are kept as text, in which 54 and 54.00 differ."""
    if not isinstance(value, dict):
        return value
    try:
        return {name: Decimal(str(figure)) for name, figure in value.items()}
    except InvalidOperation:
        return value


def _printed(change: InputChange) -> str:
    """A reason given for a fix or an agreed figure is told to the party. A note on a rate is the office's own."""
    what = PRINTED.get(change.model) or f"{change.kind}の変更"
    why = " ".join(change.why.split())[:LONGEST_WHY] if change.model in (Upload, AgreedFigure) else ""
    return f"{what}（{why}）" if why and not printing_problem(why) else what
