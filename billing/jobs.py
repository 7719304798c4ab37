"""Importing a job's module is what registers it."""

from billing.invoicing import jobs as invoicing  # noqa: F401
