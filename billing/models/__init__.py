"""The records of billing, one module for each subject."""

from billing.models.accounting import (
    Account,
    AgeingEntry,
    DeductibleShare,
    ExportBatch,
    ExportedVoucher,
    MonthClose,
    Posting,
    TaxLabel,
    TaxUse,
    Voucher,
)
from billing.models.bank_accounts import BankAccountStep
from billing.models.banking import (
    BankLine,
    BankLink,
    BankStatement,
    PayerAlias,
    PaymentFile,
    PaymentFileItem,
    StatementAccount,
    StatementBalance,
)
from billing.models.charges import Calculated, Charge, encode_lines, heavy_fields
from billing.models.company import CompanyProfile
from billing.models.deposits import Deposit, DepositMovement
from billing.models.documents import BilledPeriod, Document, DocumentKind, Draft, Paper
from billing.models.kept_pdfs import KeptPdf
from billing.models.penalties import Penalty, PenaltyShare
from billing.models.reviews import Review
from billing.models.settlement import Adjustment, Allocation, Credit, Obligation, Payment, Request

__all__ = [
    "Account",
    "Adjustment",
    "AgeingEntry",
    "Allocation",
    "BankAccountStep",
    "BankLine",
    "BankLink",
    "BankStatement",
    "BilledPeriod",
    "Calculated",
    "Charge",
    "CompanyProfile",
    "Credit",
    "DeductibleShare",
    "Deposit",
    "DepositMovement",
    "Document",
    "DocumentKind",
    "Draft",
    "ExportBatch",
    "ExportedVoucher",
    "KeptPdf",
    "MonthClose",
    "Obligation",
    "Paper",
    "PayerAlias",
    "Payment",
    "PaymentFile",
    "PaymentFileItem",
    "Penalty",
    "PenaltyShare",
    "Posting",
    "Request",
    "Review",
    "StatementAccount",
    "StatementBalance",
    "TaxLabel",
    "TaxUse",
    "Voucher",
    "encode_lines",
    "heavy_fields",
]
