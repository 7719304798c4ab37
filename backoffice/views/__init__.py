"""The screens for users, runs, health and the audit trail."""
