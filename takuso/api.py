"""What scripts should call: see docs/scripting.md. A name added after format 1 is public only if it is here."""

import os

import django
from django.apps import apps

if not apps.ready:
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "takuso.settings")
    django.setup()

from backoffice.clock import today
from backoffice.errors import Code, FileRefused, Refused
from backoffice.roles import Role, system_user, user_named
from backoffice.tables.input_files import InputFile
from backoffice.users import add_user
from billing.accounting.balances import trial_balance
from billing.accounting.batches import export_journal, vouchers_for, write_journal
from billing.closing.month_close import close_month, open_items, reopen_month
from billing.closing.verification import verify
from billing.imports import load_files
from billing.invoicing.approval import approve, return_drafts, waiting_drafts
from billing.invoicing.cancellation import draft_cancellation
from billing.invoicing.jobs import run_month_end
from billing.models import Charge, Document, Draft, Payment, Request
from billing.printing.documents import pdf_of
from billing.settlement.accrual import accrue_interest, quote_interest
from billing.settlement.balances import balances_on
from billing.settlement.payments import record_payments
from billing.settlement.requests import approve_request, make_request, reject_request
from contracts.metering.parser.options import ReadOptions
from contracts.models import Contract, Party

__all__ = [
    "Charge",
    "Code",
    "Contract",
    "Document",
    "Draft",
    "FileRefused",
    "InputFile",
    "Party",
    "Payment",
    "ReadOptions",
    "Refused",
    "Request",
    "Role",
    "accrue_interest",
    "add_user",
    "approve",
    "approve_request",
    "balances_on",
    "close_month",
    "draft_cancellation",
    "export_journal",
    "load_files",
    "make_request",
    "open_items",
    "pdf_of",
    "quote_interest",
    "record_payments",
    "reject_request",
    "reopen_month",
    "return_drafts",
    "run_month_end",
    "system_user",
    "today",
    "trial_balance",
    "user_named",
    "verify",
    "vouchers_for",
    "waiting_drafts",
    "write_journal",
]
