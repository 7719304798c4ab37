"""The audit chain, counters and jobs."""

from backoffice.models.audit import AuditEntry
from backoffice.models.counters import Counter
from backoffice.models.jobs import Job, JobStep
from backoffice.models.row_seals import RowSeal
from backoffice.models.users import UserRequest

__all__ = ["AuditEntry", "Counter", "Job", "JobStep", "RowSeal", "UserRequest"]
