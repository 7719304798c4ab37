"""Charges, documents and money. Each package here imports only from those below it: see docs/architecture.md."""

from backoffice.moved import keep_old_paths

keep_old_paths()
