"""How large an input may be. A month of 10,000 contracts is about 15 million rows and 460 MB."""

from django.utils.translation import gettext as _

from backoffice.errors import Fault, FileRefused

MB = 2**20
MOST_BYTES = 4096 * MB
MOST_UNPACKED_BYTES = 8192 * MB
MOST_WORKBOOK_BYTES = 1024 * MB
MOST_WORKBOOK_CELLS = 30_000_000
# A workbook is held in memory whole. Up to these sizes it may be as repetitive, or as empty, as it likes.
SMALL_WORKBOOK_BYTES = 64 * MB
SMALL_SHEET_CELLS = 1_000_000
# Beyond them: bytes in memory for each on disk, and cells for each that is filled. Real data stays far below both.
MOST_SWELLING = 100
MOST_FILES = 20_000
MOST_ROWS = 150_000_000
MOST_RECORD_ROWS = 500_000
MOST_COLUMNS = 2_000
MOST_ROW_BYTES = MB


def refusal(file: str, cause: str, row: int | None = None) -> FileRefused:
    return FileRefused([Fault(file, cause, row)])


def check_size(file: str, size: int, most: int) -> None:
    if size > most:
        raise refusal(file, _("It is larger than the limit of %(most)s MB. Split it.") % {"most": f"{most // MB:,}"})


def check_count(file: str, count: int, most: int, things: str) -> None:
    if count > most:
        cause = _("It has more than the limit of %(most)s %(things)s. Split it.")
        raise refusal(file, cause % {"most": f"{most:,}", "things": things})
