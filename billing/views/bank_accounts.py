"""Bank accounts that wait for a second person: before, after and who."""

from typing import Any

from django.contrib import messages
from django.core.paginator import Paginator
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.utils.translation import gettext as _

from backoffice.access import SignedInRequest, allow
from backoffice.command import read_argument
from backoffice.pages import whole_number
from backoffice.roles import STAFF
from billing.settlement.bank_accounts import OPERATOR, WaitingAccount, confirm_accounts, waiting_accounts
from contracts.models import BankAccount

PER_PAGE = 200


@allow(change=STAFF)
def account_changes(request: SignedInRequest) -> HttpResponse:
    if request.method == "POST":
        step_ids = [read_argument(whole_number, text) for text in request.POST.getlist("step")]
        count = confirm_accounts(step_ids=step_ids, by=request.user)
        messages.success(request, _("Bank accounts confirmed: %(count)s.") % {"count": count})
        return redirect("bank-accounts")
    page = Paginator(list(waiting_accounts().values()), PER_PAGE).get_page(request.GET.get("page"))
    context = {
        "title": _("Bank account changes"),
        "page": page,
        "changes": [
            (change, change.latest.owner == OPERATOR, _compared(change), request.user in change.changed_by)
            for change in page
        ],
        "can_confirm": any(request.user not in change.changed_by for change in page),
    }
    return render(request, "billing/bank_accounts.html", context)


def _compared(change: WaitingAccount) -> list[tuple[Any, ...]]:
    """Each field's label, what was confirmed, and what was entered."""
    accounts = (change.latest.confirmed, change.latest.entered)
    return [
        (field.verbose_name, *(dict(field.flatchoices).get(held[field.name], held[field.name]) for held in accounts))
        for field in BankAccount._meta.fields
    ]
