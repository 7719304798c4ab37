"""Months as users name them."""

import re
from collections.abc import Iterable
from datetime import date

from django.utils.translation import gettext as _

from backoffice.errors import Refused


def parse_months(texts: Iterable[str]) -> list[date]:
    months = set()
    for text in texts:
        if not (found := re.fullmatch(r"((?:19|20)\d\d)-(0?[1-9]|1[0-2])", text)):
            raise Refused(_("“%(text)s” is not a month. Write it as YYYY-MM.") % {"text": text})
        months.add(date(int(found[1]), int(found[2]), 1))
    return sorted(months)
