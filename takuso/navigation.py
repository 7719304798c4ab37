"""The one navigation that work screens and admin screens share."""

from functools import cache
from typing import Any, NamedTuple

from django.http import HttpRequest
from django.urls import resolve, reverse
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from backoffice.access import rule_of
from backoffice.roles import MANAGERS, OVERSEERS, STAFF, role_of
from backoffice.user_requests import waiting_requests
from billing.models import CompanyProfile


class Link(NamedTuple):
    label: StrOrPromise
    address: str


SECTIONS: list[tuple[StrOrPromise, list[tuple[StrOrPromise, str]]]] = [
    ("", [(_("Home"), "home"), (_("Overview"), "overview")]),
    (
        _("Monthly billing"),
        [
            (_("Half-hourly data"), "uploads"),
            (_("Coverage"), "coverage"),
            (_("Charges"), "charges"),
            (_("Drafts"), "drafts"),
            (_("Issued documents"), "documents"),
        ],
    ),
    (
        _("Money"),
        [
            (_("Payments"), "payments"),
            (_("Bank statements"), "bank-statements"),
            (_("Payment files"), "payment-files"),
            (_("Balances"), "balances"),
            (_("Late interest"), "interest"),
            (_("Deposits"), "deposits"),
            (_("Requests"), "requests"),
        ],
    ),
    (
        _("Books"),
        [
            (_("Journal"), "journal"),
            (_("Close and export"), "closes"),
            (_("Audit trail"), "audit-trail"),
        ],
    ),
    (
        _("Set-up"),
        [
            (_("Contracts"), "contracts"),
            (_("Parties"), "parties"),
            (_("Rates and fuel"), "rates"),
            (_("Import and export"), "imports"),
            (_("Master data"), "admin:index"),
            (_("Runs"), "jobs"),
            (_("Users"), "users"),
        ],
    ),
]


# Pages that share a place in the menu. The first is the one that the menu opens.
TABS: list[list[tuple[StrOrPromise, str]]] = [
    [(_("Issued documents"), "documents"), (_("Penalties"), "penalties"), (_("Generator failures"), "failures")],
    [(_("Transfers"), "bank-statements"), (_("Files"), "bank-files"), (_("Reconciliation"), "reconciliation")],
    [(_("Balances"), "balances"), (_("Ageing"), "ageing")],
    [(_("Journal"), "journal"), (_("Trial balance"), "trial-balance"), (_("Tie-out"), "tie-out")],
    [(_("Month close"), "closes"), (_("Journal exports"), "batches")],
    [(_("Parties"), "parties"), (_("Bank account changes"), "bank-accounts")],
    [(_("Rates"), "rates"), (_("Fuel adjustment notice"), "fuel-notice"), (_("What if"), "what-if")],
]


def navigation(request: HttpRequest) -> dict[str, Any]:
    role = role_of(request.user) if hasattr(request, "user") else None
    if role is None:
        return {}
    sections = [(title, [link for item in items if (link := _link(*item, role))]) for title, items in SECTIONS]
    addresses = [link.address for _title, links in sections for link in links]
    here = [
        address
        for address in addresses
        if request.path == address or (address != "/" and request.path.startswith(address))
    ]
    return {
        "navigation": sections,
        "navigation_here": max(here, key=len, default=""),
        "tabs": next((links for links in _tabs() if request.path in (link.address for link in links)), []),
        # For printed pages of the packages below billing. It is read only if a template uses it.
        "operator_name": lambda: CompanyProfile.current().name,
        # Read only on the home page.
        "user_requests_waiting": lambda: waiting_requests().count(),
        "role": role,
        "may_change": role in STAFF,
        "is_manager": role in MANAGERS,
        "may_verify": role in OVERSEERS,
    }


@cache
def _tabs() -> list[list[Link]]:
    return [[Link(label, reverse(name)) for label, name in tabs] for tabs in TABS]


@cache
def _link(label: StrOrPromise, name: str, role: str) -> Link | None:
    address = reverse(name)
    match = resolve(address)
    rule = rule_of(match.func, match.namespace)
    return Link(label, address) if rule and role in rule.read else None
