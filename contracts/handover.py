"""Handing a contract to another party from a date. It is a dated change like any other."""

from collections.abc import Iterable
from datetime import date

from django.contrib.auth.models import User
from django.db.models import F, Max
from django.utils.translation import gettext as _

from backoffice.actor import acting, current_channel
from backoffice.bulk import among
from backoffice.errors import Refused
from backoffice.locks import exclusive
from backoffice.roles import STAFF, require_role
from contracts.models import Contract, ContractChange, Party


@exclusive()
def hand_over(*, contract: Contract, party: Party, starts_on: date, by: User) -> ContractChange:
    require_role(by, STAFF)
    if starts_on not in contract.term or starts_on == contract.starts_on:
        raise Refused(_("The day must come after the contract's first day, and before it ends."))
    if contract.holder_on(starts_on) == party:
        raise Refused(_("%(party)s holds the contract on that day already.") % {"party": party})
    change = contract.changes.filter(starts_on=starts_on).first() or ContractChange(
        contract=contract, starts_on=starts_on
    )
    change.party = party
    with acting(by, current_channel()):
        change.save()
    return change


def warnings_about_new_party(contract_ids: Iterable[int]) -> list[str]:
    """For those whose stored party has been invoiced. Ask before saving another party over it."""
    invoiced = Contract.objects.filter(pk__in=among(contract_ids), documents__party=F("party"))
    message = _(
        "%(contract)s is invoiced to %(party)s through %(day)s. Changing its party rewrites it from its first day: "
        "month-end will draft the cancellation of those invoices, and bill the new party for them. "
        "If it changes hands from a date, keep its party and use “Hand over” on the contract's page."
    )
    return [
        message % {"contract": contract, "party": contract.party, "day": contract.through}
        for contract in invoiced.annotate(through=Max("documents__last_day")).select_related("party").order_by("code")
    ]
