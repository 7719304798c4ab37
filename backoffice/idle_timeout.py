import time
from collections.abc import Callable

from django.http import HttpRequest, HttpResponse
from django.utils.cache import patch_cache_control

TOUCH_EVERY_SECONDS = 60


class IdleTimeoutMiddleware:
    """A login lasts `SESSION_COOKIE_AGE` from the user's last page. A progress bar that polls is not the user."""

    def __init__(self, get_response: Callable[[HttpRequest], HttpResponse]) -> None:
        self.get_response = get_response

    def __call__(self, request: HttpRequest) -> HttpResponse:
        now = int(time.time())
        is_polling = request.headers.get("HX-Trigger") == "progress"
        # Saving the session moves its expiry. Doing so on every request would make each page a write.
        if (
            request.user.is_authenticated
            and not is_polling
            and now - request.session.get("seen", 0) >= TOUCH_EVERY_SECONDS
        ):
            request.session["seen"] = now
        response = self.get_response(request)
        if "HX-Request" in request.headers and response.status_code == 302:
            # The login page must not be drawn inside the page that asked.
            return HttpResponse(headers={"HX-Refresh": "true"})
        if request.user.is_authenticated:
            patch_cache_control(response, private=True, no_cache=True)
        return response
