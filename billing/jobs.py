"""Importing a job's module is what registers it."""

import billing.charging.what_if
import billing.closing.jobs
import billing.imports
import billing.invoicing.jobs
import billing.settlement.jobs  # noqa: F401
