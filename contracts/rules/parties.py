"""What a party's details, or the operator's own, must satisfy."""

import re
from collections.abc import Iterator
from typing import Any

from django.utils.translation import gettext as _
from stdnum.jp import cn as corporate_number

from backoffice.kana import bank_text
from backoffice.master import Objection
from backoffice.tables.cells import narrow
from contracts.models import Party
from tariffs.rules import out_of_order, unprintable

DIGITS = {"bank_code": 4, "branch_code": 3, "account_number": 7}


def tidy_details(record: Any) -> None:
    """Restore the zeros that a spreadsheet drops from bank numbers, and write registration numbers one way."""
    for field, width in DIGITS.items():
        if text := narrow(getattr(record, field)):
            setattr(record, field, text.zfill(width))
    if number := re.sub("[- ]", "", narrow(record.registration_number)).upper():
        record.registration_number = f"T{number.removeprefix('T')}"


def objections_to_details(record: Any) -> Iterator[Objection]:
    yield from unprintable(record, "name", "address", "bank_name", "branch_name", "account_holder")
    number = record.registration_number
    if number and not (re.fullmatch("T[0-9]{13}", number) and corporate_number.is_valid(number[1:])):
        message = _("A registration number is T and 13 digits, the first of which is a check digit. This one fails.")
        yield Objection("registration_number", message)
    for field, width in DIGITS.items():
        if (text := getattr(record, field)) and not re.fullmatch(f"[0-9]{{{width}}}", text):
            yield Objection(field, _("It must be %(count)d digits.") % {"count": width})
    if record.account_holder and (illegal := bank_text(record.account_holder)[1]):
        message = _("A bank file cannot hold %(characters)s. Use katakana, letters and digits.")
        yield Objection("account_holder", message % {"characters": " ".join(illegal)})
    if not re.fullmatch("[0-9]{0,10}", getattr(record, "payer_code", "")):
        yield Objection("payer_code", _("A payer code is at most 10 digits."))


def objections_to_registration(party: Party) -> Iterator[Objection]:
    if (party.registered_on or party.deregistered_on) and not party.registration_number:
        yield Objection("registration_number", _("A registration that has dates needs its number."))
    if party.registered_on:
        yield from out_of_order(party, "registered_on", "deregistered_on")
