"""Which party a transfer came from."""

import re
from collections import defaultdict
from difflib import get_close_matches

from django.utils.translation import gettext as _

from backoffice.kana import name_key
from backoffice.tables.cells import narrow
from billing.models.banking import BankLine, PayerAlias
from billing.models.settlement import Obligation
from contracts.models import Party

MOST_SUGGESTED = 5
LEAST_LIKENESS = 0.55
SHARED_START = 5


def payer_key(name: str) -> str:
    """Payers often put a reference number before their name."""
    return name_key(re.sub(r"^[\d\s-]{4,}", "", narrow(name))) or name_key(name)


class Payers:
    def __init__(self) -> None:
        self.by_code: dict[str, set[int]] = defaultdict(set)
        self.by_name: dict[str, set[int]] = defaultdict(set)
        for pk, code, payer_code, *names in Party.objects.values_list(
            "pk", "code", "payer_code", "kana", "account_holder"
        ):
            self.by_code[(payer_code or code).lstrip("0")].add(pk)
            for name in filter(None, names):
                self.by_name[name_key(name)].add(pk)
        self.remembered = {
            (alias.payer_code.lstrip("0"), payer_key(alias.name)): alias.party_id for alias in PayerAlias.objects.all()
        }

    def candidates(self, line: BankLine) -> set[int]:
        """A code and a name that point to different parties are both in doubt."""
        key = payer_key(line.payer_name)
        coded = self.by_code.get(line.payer_code, set()) if line.payer_code else set()
        named = (self.by_name.get(name_key(line.payer_name)) or self.by_name.get(key, set())) if key else set()
        if party_id := self.remembered.get((line.payer_code, key)):
            # A party that once paid another's invoice still pays its own.
            return {party_id} if party_id in named else {party_id} | named
        return coded & named or coded | named

    def suggestions(self, line: BankLine) -> list[tuple[Party, list[str]]]:
        """The likeliest parties, each with why."""
        reasons: dict[int, list[str]] = defaultdict(list)
        for party_id in sorted(self.candidates(line)):
            reasons[party_id].append(_("Its code or name matches"))
        key = payer_key(line.payer_name)
        # Companies of one group often begin alike.
        begin_alike = [name for name in self.by_name if name[:SHARED_START] == key[:SHARED_START] != ""]
        for name in [*get_close_matches(key, list(self.by_name), MOST_SUGGESTED, LEAST_LIKENESS), *begin_alike]:
            for party_id in sorted(self.by_name[name] - reasons.keys()):
                reasons[party_id].append(_("Its name is similar"))
        owing = Obligation.objects.filter(direction="in", outstanding__gt=0, outstanding=line.amount)
        for party_id in owing.order_by("party_id").values_list("party_id", flat=True).distinct()[:MOST_SUGGESTED]:
            reasons[party_id].append(_("It owes exactly this amount"))
        best = sorted(reasons, key=lambda party_id: -len(reasons[party_id]))[:MOST_SUGGESTED]
        parties = Party.objects.in_bulk(best)
        return [(parties[party_id], reasons[party_id]) for party_id in best]
