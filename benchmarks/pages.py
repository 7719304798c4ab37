"""Times pages and a PDF on the data in TAKUSO_HOME. `python -m benchmarks pages` runs it."""

import gc
import os
import statistics
import time
from collections.abc import Callable

import django

from takuso.cli import GC_THRESHOLD

REQUESTS = 40
PAGES = [
    *("/?month=2025-07", "/overview/", "/documents/", "/documents/?page=1200", "/documents/?month=2025-03&sort=-total"),
    *("/documents/?q=P00500", "/documents/?issued_from=2020-01-01&total_from=1000000&total_to=1100000&q=P005"),
    *("/documents/{number}/", "/charges/", "/drafts/", "/contracts/", "/contracts/7/", "/parties/", "/parties/7/"),
    *("/payments/", "/balances/", "/balances/ageing/", "/interest/", "/journal/", "/audit/", "/uploads/"),
    *("/coverage/?month=2025-07", "/documents/?q=見本", "/journal/?q=P00500", "/audit/?q=C00500", "/closes/"),
]


def timings(work: Callable[[int], object]) -> str:
    """The first call, and the 95th percentile of the others, in milliseconds."""
    times = []
    for repeat in range(REQUESTS + 1):
        started = time.perf_counter()
        work(repeat)
        times.append(time.perf_counter() - started)
    return f"{times[0] * 1000:.0f} | {statistics.quantiles(times[1:], n=20)[-1] * 1000:.0f}"


def main() -> None:
    gc.set_threshold(*GC_THRESHOLD)
    os.environ["DJANGO_SETTINGS_MODULE"] = "takuso.settings"
    django.setup()
    from django.contrib.auth.models import User
    from django.db import connection
    from django.test import Client
    from django.test.utils import CaptureQueriesContext

    from billing.models import Document
    from billing.models.company import REQUIRED_ON_DOCUMENTS, CompanyProfile
    from billing.printing.documents import pdf_of

    if not CompanyProfile.objects.exists():
        CompanyProfile.objects.create(**dict.fromkeys(REQUIRED_ON_DOCUMENTS, "1") | {"name": "見本送配電株式会社"})
    client, count = Client(SERVER_NAME="127.0.0.1"), Document.objects.count()
    client.force_login(User.objects.get(username="kacho"), "django.contrib.auth.backends.ModelBackend")
    print(f"\n{count:,} invoices\n\n| Page | First (ms) | 95th percentile (ms) | Queries |\n|---|--:|--:|--:|")
    for page in PAGES:

        def fetch(repeat: int, page: str = page) -> None:
            assert client.get(page.format(number=1 + repeat * 997 % count)).status_code == 200

        milliseconds = timings(fetch)
        with CaptureQueriesContext(connection) as queries:
            fetch(0)
        print(f"| `{page}` | {milliseconds} | {len(queries)} |", flush=True)
    print(f"| A PDF | {timings(lambda repeat: pdf_of(Document.objects.get(number=repeat + 1)))} | |")


if __name__ == "__main__":
    main()
