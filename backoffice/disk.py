"""Telling a full disk from the errors that it shows up as."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager

from django.utils.translation import gettext_lazy as _

from backoffice.errors import Code, Refused

POSTGRESQL_DISK_FULL = "53100"
DISK_FULL = _("The disk is full, so this could not be finished. Have space freed on the server, then try again.")


class DiskFull(Refused):
    def __init__(self) -> None:
        super().__init__(DISK_FULL, code=Code.UNAVAILABLE)


def is_disk_full(error: BaseException | None) -> bool:
    """Django and other libraries wrap the first error in their own, and cleaning up can fail on top of it."""
    while error is not None:
        if (
            getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
            # SQLite says the latter if there is no room for the index of its log.
            or getattr(error, "sqlite_errorname", None) in ("SQLITE_FULL", "SQLITE_IOERR_SHMSIZE")
            or getattr(error, "sqlstate", None) == POSTGRESQL_DISK_FULL
            # polars gives no number.
            or (isinstance(error, OSError) and f"(os error {errno.ENOSPC})" in str(error))
        ):
            return True
        error = error.__cause__ or error.__context__
    return False


@contextmanager
def refusing_full_disk() -> Iterator[None]:
    """It also replaces a refusal that mistook the full disk for something else."""
    try:
        yield
    except DiskFull:
        raise
    except Exception as error:
        if is_disk_full(error):
            raise DiskFull from error
        raise
