"""The names that a document prints, copied into it when it is issued."""

from typing import Any

from billing.models import CompanyProfile, Document, Paper
from contracts.models import BankAccount

BANK_FIELDS = tuple(field.name for field in BankAccount._meta.fields)
PARTY_FIELDS = ("code", "name", "address", "registration_number")
ISSUER_FIELDS = ("name", "address", "contact", "registration_number", "confirmation_days")


def names_for(paper: Paper, company: CompanyProfile) -> dict[str, Any]:
    """Keys: `party`, `issuer`, `contract`, `schedule`. The payee, and only the payee, has its bank account."""
    party_is_paid = paper.direction == "out"
    registration = paper.party.registration_on(paper.last_day)
    if paper.original and party_is_paid and not paper.is_reissue:
        registration = paper.original.names["party"]["registration_number"]
    return {
        "party": _copy(paper.party, PARTY_FIELDS, with_bank=party_is_paid) | {"registration_number": registration},
        "issuer": _copy(company, ISSUER_FIELDS, with_bank=not party_is_paid) if company.is_complete else None,
        "contract": {"code": paper.contract.code, "type": paper.contract.type},
        "schedule": {name: getattr(paper.schedule, name) for name in ("code", "name", "text_title")},
    }


def issuer_of(document: Document) -> dict[str, Any] | None:
    """One issued before the profile was filled in takes its first complete version, so it never changes either."""
    if document.names["issuer"]:
        return document.names["issuer"]
    for version in CompanyProfile.history.order_by("history_id"):
        if version.instance.is_complete:
            return _copy(version.instance, ISSUER_FIELDS, with_bank=document.direction != "out")
    return None


def _copy(record: BankAccount, names: tuple[str, ...], *, with_bank: bool) -> dict[str, Any]:
    return {name: getattr(record, name) for name in (*names, *(BANK_FIELDS if with_bank else ()))}
