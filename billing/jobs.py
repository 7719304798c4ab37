"""Importing a job's module is what registers it."""

import billing.accounting.jobs
import billing.invoicing.jobs
import billing.invoicing.simulating
import billing.loading
import billing.settlement.jobs  # noqa: F401
