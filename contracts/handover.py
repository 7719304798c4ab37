"""Handing a contract to another party from a date. It is a dated change like any other."""

from datetime import date

from django.contrib.auth.models import User
from django.utils.translation import gettext as _

from backoffice.actor import acting, current_channel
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
