"""What any back office needs: roles, jobs, locks, the audit trail, list pages and tables."""

from backoffice.moved import keep_old_paths

keep_old_paths()
