"""Waitress stores a large request in a temporary file, and would drop the connection if the disk were full."""

from contextlib import suppress

from waitress.buffers import OverflowableBuffer
from waitress.channel import HTTPChannel
from waitress.parser import HTTPRequestParser
from waitress.utilities import Error

from backoffice.disk import DISK_FULL, is_disk_full
from backoffice.tables.cells import in_each_language


class InsufficientStorage(Error):
    code = 507
    reason = "Insufficient Storage"


class Body(OverflowableBuffer):
    """It goes on taking the request, as a browser reads no answer until it has sent everything."""

    is_lost = False

    def append(self, data: bytes) -> None:
        if self.is_lost:
            return
        try:
            super().append(data)
        except OSError as error:
            if not is_disk_full(error):
                raise
            self.is_lost = True
            with suppress(OSError):
                self.close()
            self.buf, self.strbuf = None, b""


class Parser(HTTPRequestParser):
    def parse_header(self, header_plus: bytes) -> None:
        super().parse_header(header_plus)
        if self.body_rcv is not None:
            self.body_rcv.buf = Body(self.adj.inbuf_overflow)

    def received(self, data: bytes) -> int:
        consumed = super().received(data)
        if self.completed and self.body_rcv is not None and self.body_rcv.buf.is_lost:
            # The user's language is not known yet.
            self.error = InsufficientStorage("\n".join(in_each_language(DISK_FULL)))
        return consumed


class Channel(HTTPChannel):
    parser_class = Parser
