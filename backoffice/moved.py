"""The one table of released names that have moved. Importing an old path gives the very same module or object."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pkgutil import resolve_name
from types import ModuleType
from typing import Any

MODULES = {
    "backoffice.acting": "backoffice.actor",
    "backoffice.idle": "backoffice.idle_timeout",
    "backoffice.keeping": "backoffice.file_store",
    "backoffice.loading": "backoffice.import_result",
    "backoffice.printing": "backoffice.fonts",
    "backoffice.tables.reading": "backoffice.tables.input_files",
    "backoffice.tables.writing": "backoffice.tables.output_files",
    "backoffice.verifying": "backoffice.audit_checks",
    "billing.accounting.closing": "billing.closing.month_close",
    "billing.accounting.jobs": "billing.closing.jobs",
    "billing.accounting.verifying": "billing.closing.verification",
    "billing.banking.matching": "billing.banking.bank_lines",
    "billing.banking.reading": "billing.banking.zengin_statements",
    "billing.banking.records": "billing.banking.zengin_records",
    "billing.banking.writing": "billing.banking.zengin_transfers",
    "billing.invoicing.calculation": "billing.charging.calculation",
    "billing.invoicing.facts": "billing.charging.facts",
    "billing.invoicing.marking": "billing.charging.staleness",
    "billing.invoicing.matching": "billing.invoicing.billed_periods",
    "billing.invoicing.names": "billing.invoicing.printed_names",
    "billing.invoicing.pins": "billing.charging.pins",
    "billing.invoicing.problems": "billing.charging.problems",
    "billing.invoicing.simulating": "billing.charging.what_if",
    "billing.loading": "billing.imports",
    "billing.schedule": "billing.periodic",
    "billing.settlement.importing": "billing.settlement.payment_imports",
    "billing.settlement.ledger": "billing.settlement.party_queue",
    "billing.settlement.moves": "billing.settlement.journal_entries",
    "billing.settlement.notes": "billing.settlement.interest_notes",
    "billing.settlement.resettling": "billing.settlement.allocations",
    "contracts.attaching": "contracts.attached_schedules",
    "contracts.files.importing": "contracts.files.imports",
    "contracts.metering.loading": "contracts.metering.uploads",
    "contracts.metering.reading": "contracts.metering.parser",
    "contracts.metering.reading.chunks": "contracts.metering.parser.chunks",
    "contracts.metering.reading.finding": "contracts.metering.parser.layout_finder",
    "contracts.metering.reading.grids": "contracts.metering.parser.grids",
    "contracts.metering.reading.header": "contracts.metering.parser.header_row",
    "contracts.metering.reading.headings": "contracts.metering.parser.vocabulary",
    "contracts.metering.reading.imbalance": "contracts.metering.parser.imbalance",
    "contracts.metering.reading.joining": "contracts.metering.parser.split_dates",
    "contracts.metering.reading.layout": "contracts.metering.parser.layout",
    "contracts.metering.reading.options": "contracts.metering.parser.options",
    "contracts.metering.reading.owners": "contracts.metering.parser.owners",
    "contracts.metering.reading.scanning": "contracts.metering.parser.scanner",
    "contracts.metering.reading.staging": "contracts.metering.parser.staging",
    "contracts.metering.reading.times": "contracts.metering.parser.time_cells",
    "contracts.metering.reading.timing": "contracts.metering.parser.row_slots",
    "contracts.metering.reading.units": "contracts.metering.parser.units",
    "contracts.metering.reading.values": "contracts.metering.parser.values",
    "contracts.metering.revising": "contracts.metering.fixes",
    "contracts.metering.verifying": "contracts.metering.series_checks",
    "contracts.rules.checking": "contracts.rules.objections",
    "contracts.views.uploading": "contracts.views.new_upload",
    "takuso.serving": "takuso.server",
}
# By the present path of the module that they left: each name, and where it is now. A retired constant is its value.
NAMES: dict[str, dict[str, Any]] = {
    "billing.accounting.balances": {"Tie": "billing.closing.tie_out:Tie", "tie_out": "billing.closing.tie_out:tie_out"},
    "billing.banking.bank_lines": {
        "CANCELLED_WITHIN": "billing.banking.cancellations:CANCELLED_WITHIN",
        "FOR_A_CLERK": "billing.models:BankLine.FOR_A_CLERK",
    },
    "billing.invoicing.drafting": {"ON_APPROVAL": {"obligation_on": None, "due_on": None}},
    "billing.management.commands.approve": {"NOTES": "billing.invoicing.approval:NOTES"},
    "billing.settlement.balances": {"AGE_LIMITS": "billing.accounting.receivables:AGE_LIMITS"},
    "contracts.metering.parser": {
        old.rpartition(".")[2]: new for old, new in MODULES.items() if old.startswith("contracts.metering.reading.")
    },
}


class _Alias(Loader):
    def exec_module(self, module: ModuleType) -> None:
        # An import returns whatever stands in `sys.modules` once this has run.
        sys.modules[module.__name__] = import_module(MODULES[module.__name__])


class _WithOldNames(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        moved = NAMES[module.__name__]

        def old_name(name: str) -> Any:
            if name not in moved:
                raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")
            return resolve_name(moved[name]) if isinstance(moved[name], str) else moved[name]

        vars(module)["__getattr__"] = old_name
        super().exec_module(module)


class _OldPaths(MetaPathFinder):
    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        if name in MODULES:
            return ModuleSpec(name, _Alias())
        if name in NAMES and (spec := PathFinder.find_spec(name, path)) and spec.origin:
            spec.loader = _WithOldNames(name, spec.origin)
            return spec
        return None


def keep_old_paths() -> None:
    """Each package with a moved name calls this as it is imported."""
    if not any(isinstance(finder, _OldPaths) for finder in sys.meta_path):
        # First, or a renamed package's modules would be found under its old name and loaded a second time.
        sys.meta_path.insert(0, _OldPaths())
