"""Issuing an invoice again with a corrected addressee: a correction of zero, which keeps its dates."""

from django.contrib.auth.models import User
from django.utils.translation import gettext as _

from backoffice import audit
from backoffice.errors import Code, Refused
from backoffice.fonts import printable_reason
from backoffice.locks import exclusive
from backoffice.roles import STAFF, require_role
from billing.invoicing.cancellation import latest_of
from billing.invoicing.drafting import standing_dates
from billing.invoicing.printed_names import names_for
from billing.models import Calculated, CompanyProfile, Document, DocumentKind, Draft


def can_be_reissued(original: Document) -> bool:
    return original.kind == DocumentKind.INVOICE and latest_of(original).standing_amounts.total > 0


@exclusive()
def draft_reissue(*, original: Document, reason: str, by: User) -> Draft:
    require_role(by, STAFF)
    reason = printable_reason(reason)
    if not can_be_reissued(original):
        raise Refused(_("%(document)s cannot be reissued.") % {"document": original}, code=Code.WRONG_STATE)
    if Draft.objects.filter(original=original).exists():
        message = _("A correction of %(document)s is waiting, and will carry the present names. Have it decided first.")
        raise Refused(message % {"document": original}, code=Code.WRONG_STATE)
    latest = latest_of(original)
    draft = Draft(
        kind=DocumentKind.CORRECTION,
        purpose=Draft.Purpose.REISSUE,
        origin=Draft.Origin.REISSUE,
        original=original,
        previous=latest,
        party_id=latest.party_id,
        total=0,
        tax=0,
        reason=reason,
        prepared_by=by,
        **{field.attname: getattr(latest, field.attname) for field in Calculated._meta.fields},
    )
    draft.total_after, draft.tax_after = latest.standing_amounts
    draft.obligation_on, draft.due_on = standing_dates(original.pk)
    names = names_for(draft, CompanyProfile.current())
    if all(names[side] == latest.names[side] for side in ("party", "issuer")):
        raise Refused(_("It would print the same names and addresses. Correct the party's record first."))
    draft.save()
    audit.record("draft.reissue", original, by=by, after={"reason": reason})
    return draft
