from django.http import HttpRequest, JsonResponse

from backoffice.access import allow
from backoffice.health import health


@allow(public=True)
def health_page(request: HttpRequest) -> JsonResponse:
    found = health()
    is_up = all(found[part] for part in ("database", "broker", "worker"))
    parts = {part: "ok" if answers else "down" for part, answers in found.items()}
    return JsonResponse({"status": "ok" if is_up else "down", **parts}, status=200 if is_up else 503)
