"""仕入税額控除: which of a purchase's tax is input tax. A correction keeps its original's treatment."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from django.db.models import Case, F, Sum, When
from django.utils.translation import gettext as _

from billing.models.accounting import DeductibleShare, Posting, TaxUse
from billing.models.company import CompanyProfile
from billing.models.documents import OF_A_CHARGE, Document
from contracts.models import Party
from tariffs.models import TaxMode
from tariffs.periods import Period

INVOICE_SYSTEM_BEGAN = date(2023, 10, 1)
WARN_AT_PERCENT = 80


class Treatment(NamedTuple):
    use: str
    share: int | None = None
    # Format 1 booked all the tax as input tax whatever the share, and must be taken back as it was booked.
    books_all_tax: bool = True

    def input_tax(self, tax: int) -> int:
        return tax if self.books_all_tax or self.share is None else tax * self.share // 100


class Treatments:
    """For documents that are being issued together."""

    def __init__(self, documents: Sequence[Document]) -> None:
        self.shares = list(DeductibleShare.objects.order_by("-starts_on").values_list("starts_on", "percent"))
        originals = {document.original_id for document in documents if document.direction == "out"} - {None}
        booked = Posting.objects.filter(voucher__document__in=originals, debit="purchases").exclude(
            tax_use=TaxUse.OUTSIDE
        )
        self.of_originals = {
            document_id: Treatment(use, share, input_tax is None)
            for document_id, use, share, input_tax in booked.values_list(
                "voucher__document", "tax_use", "deductible", "voucher__document__input_tax"
            )
        }

    def of(self, document: Document) -> Treatment:
        if document.direction != "out":
            return Treatment(TaxUse.SALE.value)
        if document.original_id in self.of_originals:
            return self.of_originals[document.original_id]
        if document.last_day < INVOICE_SYSTEM_BEGAN:
            return Treatment(TaxUse.OLD_PURCHASE.value)
        share = next((percent for starts_on, percent in self.shares if starts_on <= document.last_day), None)
        if document.names["party"]["registration_number"] or share is None:
            return Treatment(TaxUse.PURCHASE.value)
        return Treatment(TaxUse.UNREGISTERED.value, share, books_all_tax=False)

    def input_tax(self, document: Document) -> int | None:
        """None where it is all of the tax. The share is of the whole invoice, so corrections add up to it exactly."""
        is_taxed = document.tax_mode != TaxMode.UNTAXED or document.tax
        if document.kind not in OF_A_CHARGE or not is_taxed or (treatment := self.of(document)).books_all_tax:
            return None
        return treatment.input_tax(document.standing_amounts.tax) - treatment.input_tax(document.tax_before or 0)


class NearCap(NamedTuple):
    party: Party
    purchased: int
    cap: int
    year: Period

    def message(self) -> str:
        message = _(
            "%(party)s is not registered, and purchases from it are %(purchased)s yen in the year from %(start)s."
            " None of the tax on what passes %(cap)s yen is deductible: tell the accountants."
        )
        yen = {"purchased": f"{self.purchased:,}", "cap": f"{self.cap:,}"}
        return message % (yen | {"party": self.party, "start": self.year.start})


def suppliers_near_cap(day: date) -> list[NearCap]:
    """Unregistered suppliers whose purchases in that day's fiscal year are near the cap on the share, or past it."""
    year, share = CompanyProfile.current().fiscal_year(day), DeductibleShare.objects.filter(starts_on__lte=day).last()
    if share is None or not share.yearly_cap or not share.percent:
        return []
    bought = Posting.objects.filter(
        deductible__isnull=False, voucher__document__last_day__range=(year.start, year.last_day)
    )
    net = Sum(Case(When(debit="purchases", then="amount"), default=-F("amount")))
    near = (
        bought.values_list("voucher__party")
        .annotate(net=net)
        .filter(net__gte=share.yearly_cap * WARN_AT_PERCENT // 100)
    )
    totals = dict(near)
    return [NearCap(party, totals[party.pk], share.yearly_cap, year) for party in Party.objects.filter(pk__in=totals)]
