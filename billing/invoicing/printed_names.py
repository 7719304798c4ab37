"""The names that a document prints, copied into it when it is issued."""

from collections.abc import Mapping
from typing import Any

from billing.models import CompanyProfile, Document, Paper
from billing.settlement.bank_accounts import (
    BANK_FIELDS,
    WaitingAccount,
    as_confirmed,
    confirmed_profiles,
    waiting_accounts,
)
from contracts.models import BankAccount

PARTY_FIELDS = ("code", "name", "address", "registration_number")
ISSUER_FIELDS = ("name", "address", "contact", "registration_number", "confirmation_days")


def names_for(
    paper: Paper, company: CompanyProfile, waiting: Mapping[int, WaitingAccount] | None = None
) -> dict[str, Any]:
    """Keys: `party`, `issuer`, `contract`, `schedule`. The payee, and only the payee, has its bank account.

    That is the account last confirmed. Pass `waiting_accounts()` to read them once for many papers.
    """
    party_is_paid = paper.direction == "out"
    waiting = waiting_accounts() if waiting is None else waiting
    party, company = as_confirmed(paper.party, waiting), company if party_is_paid else as_confirmed(company, waiting)
    registration = paper.party.registration_on(paper.last_day)
    if paper.original and party_is_paid and not paper.is_reissue:
        registration = paper.original.names["party"]["registration_number"]
    return {
        "party": _copy(party, PARTY_FIELDS, with_bank=party_is_paid) | {"registration_number": registration},
        "issuer": _copy(company, ISSUER_FIELDS, with_bank=not party_is_paid) if company.is_complete else None,
        "contract": {"code": paper.contract.code, "type": paper.contract.type},
        "schedule": {name: getattr(paper.schedule, name) for name in ("code", "name", "text_title")},
    }


def issuer_of(document: Document) -> dict[str, Any] | None:
    """One issued before the profile was filled in takes its first complete, confirmed version, and keeps it."""
    if document.names["issuer"]:
        return document.names["issuer"]
    for version in confirmed_profiles():
        if version.is_complete:
            return _copy(version, ISSUER_FIELDS, with_bank=document.direction != "out")
    return None


def _copy(record: BankAccount, names: tuple[str, ...], *, with_bank: bool) -> dict[str, Any]:
    return {name: getattr(record, name) for name in (*names, *(BANK_FIELDS if with_bank else ()))}
