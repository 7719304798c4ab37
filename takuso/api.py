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
from billing.accounting.late_bookings import move_back
from billing.accounting.receivables import party_balances
from billing.banking.bank_lines import ignore_line, link_records, mark_returned, split_line, undo_line
from billing.banking.movements import unconfirmed
from billing.banking.placing import Share
from billing.banking.reconciliation import reconcile
from billing.closing.month_close import close_month, open_items, reopen_month
from billing.closing.verification import verify
from billing.imports import load_files
from billing.invoicing.approval import approve, return_drafts, waiting_drafts
from billing.invoicing.cancellation import draft_cancellation
from billing.invoicing.jobs import run_month_end
from billing.invoicing.reissue import draft_reissue
from billing.invoicing.reviews import review_changes
from billing.invoicing.transfers import draft_transfer
from billing.invoicing.withdrawal import withdraw_drafts
from billing.models import BankLine, Charge, Document, Draft, Payment, Request
from billing.printing.documents import pdf_of
from billing.settlement.accrual import accrue_interest, quote_interest
from billing.settlement.balances import balances_on
from billing.settlement.bank_accounts import confirm_accounts, waiting_accounts
from billing.settlement.payments import record_payments, release_earmark
from billing.settlement.requests import approve_request, make_request, reject_request
from contracts.handover import hand_over
from contracts.metering.parser.options import ReadOptions
from contracts.models import Contract, Party

__all__ = [
    "BankLine",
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
    "Share",
    "accrue_interest",
    "add_user",
    "approve",
    "approve_request",
    "balances_on",
    "close_month",
    "confirm_accounts",
    "draft_cancellation",
    "draft_reissue",
    "draft_transfer",
    "export_journal",
    "hand_over",
    "ignore_line",
    "link_records",
    "load_files",
    "make_request",
    "mark_returned",
    "move_back",
    "open_items",
    "party_balances",
    "pdf_of",
    "quote_interest",
    "reconcile",
    "record_payments",
    "reject_request",
    "release_earmark",
    "reopen_month",
    "return_drafts",
    "review_changes",
    "run_month_end",
    "split_line",
    "system_user",
    "today",
    "trial_balance",
    "unconfirmed",
    "undo_line",
    "user_named",
    "verify",
    "vouchers_for",
    "waiting_accounts",
    "waiting_drafts",
    "withdraw_drafts",
    "write_journal",
]
