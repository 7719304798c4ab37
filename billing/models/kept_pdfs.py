from django.db import models
from django.utils.translation import gettext_lazy as _

from backoffice.audit import Sealed
from billing.models.documents import Document


class KeptPdf(Sealed):
    """Which kept file is a document's PDF, from the first time that it left the product."""

    document = models.OneToOneField(Document, models.PROTECT, primary_key=True, related_name="kept_pdf")
    digest = models.CharField(max_length=64)

    sealed_as = "billing.keptpdf"
    sealed_fields = ("document_id", "digest")

    class Meta:
        verbose_name = _("kept PDF")
        verbose_name_plural = _("kept PDFs")

    def __str__(self) -> str:
        return str(self.document)
