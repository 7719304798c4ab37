"""Pages for what fails outside a view. They need neither the database nor a login."""

import sys

from django.conf import settings
from django.core.exceptions import TooManyFilesSent
from django.http import HttpRequest, HttpResponse
from django.template.loader import render_to_string
from django.utils.translation import gettext as _
from django.views import defaults

from backoffice.disk import DiskFull, is_disk_full
from backoffice.locks import Busy, is_busy


def bad_request(request: HttpRequest, exception: Exception) -> HttpResponse:
    if isinstance(exception, TooManyFilesSent):
        message = _("At most %(most)s files can be sent at once, so none was loaded. Send them as one ZIP.")
        return _page(message % {"most": f"{settings.DATA_UPLOAD_MAX_NUMBER_FILES:,}"}, 413)
    return outage_page(exception) or defaults.bad_request(request, exception)


def server_error(request: HttpRequest) -> HttpResponse:
    return outage_page(sys.exception()) or defaults.server_error(request)


def outage_page(error: BaseException | None) -> HttpResponse | None:
    """The address stays, so reloading the page sends the same form again."""
    if is_disk_full(error):
        return _page(str(DiskFull()), 507)
    if isinstance(error, Busy) or is_busy(error):
        return _page(str(error if isinstance(error, Busy) else Busy()), 503)
    return None


def _page(message: str, status: int) -> HttpResponse:
    return HttpResponse(render_to_string("backoffice/failure.html", {"message": message}), status=status)
