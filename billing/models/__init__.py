from billing.models import accounting, banking, penalties, settlement, simulations  # noqa: F401
from billing.models.charges import Calculated, Charge
from billing.models.company import CompanyProfile
from billing.models.documents import BilledPeriod, Document, DocumentKind, Draft, Paper

__all__ = ["BilledPeriod", "Calculated", "Charge", "CompanyProfile", "Document", "DocumentKind", "Draft", "Paper"]
