"""`python -m benchmarks [month] [pages] [workers] [bulk]`. It prints Markdown: see docs/performance.md."""

import argparse
import csv
import io
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

from benchmarks.data import MONTH, write_master_data, write_readings
from benchmarks.running import ROOT, Installation, Run, timed
from tariffs.periods import add_months

LABEL = f"{MONTH:%Y-%m}"


def median(runs: Sequence[Run]) -> Run:
    return Run(statistics.median(run.seconds for run in runs), max(run.peak_mb for run in runs), runs[0].output)


def totals(text: str) -> dict[str, str]:
    return {row["contract"]: row["total"] for row in csv.DictReader(io.StringIO(text))}


def one_month(folder: Path, contracts: int, repeats: int) -> None:
    write_master_data(folder / "master", contracts)
    write_readings(readings := folder / "readings.csv", contracts)
    runs: dict[str, list[Run]] = defaultdict(list)
    for _repeat in range(repeats):
        shutil.rmtree(folder / "home", ignore_errors=True)
        site = Installation(folder / "home")
        site.run("add_user", "kacho", "--role", "manager")
        runs["the polars script"].append(script := timed(ROOT / "benchmarks/baseline.py", readings))
        runs["load parties and contracts"].append(site.run("load", folder / "master"))
        before = site.stored_bytes()
        runs["load readings"].append(loaded := site.run("load", "readings", readings))
        runs["month_end"].append(calculated := site.run("month_end", LABEL))
        both = Run(loaded.seconds + calculated.seconds, max(loaded.peak_mb, calculated.peak_mb), "")
        runs["load readings + month_end"].append(both)
        if totals(site.run("export", "charges").output) != totals(script.output):
            sys.exit("The product and the script disagree.")
        runs["approve"].append(site.run("approve", LABEL, "--by", "kacho"))
        stored = site.stored_bytes() - before
        site.run("accrue_interest", "--as-of", "2025-10-01")
        runs["accrue_interest, one day, all overdue"].append(site.run("accrue_interest", "--as-of", "2025-10-02"))
        runs["verify"].append(site.run("verify"))
    print(f"\n{contracts:,} contracts, {readings.stat().st_size / 1e6:.0f} MB of CSV, median of {repeats}\n")
    print("| Work | Seconds | × the script | Peak MB |\n|---|--:|--:|--:|")
    yardstick = median(runs["the polars script"]).seconds
    for name, run in ((name, median(listed)) for name, listed in runs.items()):
        print(f"| {name} | {run.seconds:.2f} | {run.seconds / yardstick:.1f} | {run.peak_mb} |")
    print(f"\nStored: {stored / contracts / 1000:.1f} KB per contract-month", flush=True)


def pages(folder: Path, contracts: int) -> None:
    """Twelve months issued, of which the first nine are paid."""
    write_master_data(folder / "master", contracts)
    site = Installation(folder / "year")
    site.run("add_user", "kacho", "--role", "manager")
    site.run("load", folder / "master")
    for back in reversed(range(12)):
        month = add_months(MONTH, -back)
        write_readings(folder / "readings.csv", contracts, month)
        site.run("load", "readings", folder / "readings.csv")
        site.run("month_end", f"{month:%Y-%m}")
        site.run("approve", f"{month:%Y-%m}", "--by", "kacho")
    invoices = csv.DictReader(io.StringIO(site.run("export", "invoices").output))
    paid = (
        f"{row['party']},R{row['number']},{row['due_on']},{row['total']}"
        for row in invoices
        if row["first_day"] < "2025-05"
    )
    (folder / "payments.csv").write_text("\n".join(["party,reference,paid_on,amount", *paid]))
    site.run("load", "payments", folder / "payments.csv")
    site.run("accrue_interest", "--as-of", "2025-09-15")
    # A whole month of drafts, from corrected fuel prices.
    (folder / "fuel-prices.csv").write_text(
        f"window_start,crude,lng,coal\n{add_months(MONTH, -5):%Y-%m},52330,54322,9280"
    )
    site.run("load", "fuel-prices", folder / "fuel-prices.csv")
    site.run("month_end", LABEL)
    print(timed("-m", "benchmarks.pages", env=site.env).output)


@contextmanager
def scratch_database(postgres: str, name: str) -> Iterator[str]:
    """The URL of a new database on that server, dropped afterwards."""
    import psycopg

    with psycopg.connect(postgres, autocommit=True) as server:
        server.execute(f"CREATE DATABASE {name}")
        try:
            yield f"{postgres.rpartition('/')[0]}/{name}"
        finally:
            server.execute(f"DROP DATABASE {name} WITH (FORCE)")


def bulk(folder: Path, rows: int, repeats: int, postgres: str | None) -> None:
    def measure(url: str) -> None:
        site = Installation(folder / "bulk", TAKUSO_DATABASE_URL=url, DJANGO_SETTINGS_MODULE="takuso.settings")
        print(timed("-m", "benchmarks.bulk_writes", str(rows), str(repeats), env=site.env).output, flush=True)

    measure("")
    if postgres:
        with scratch_database(postgres, f"takuso_benchmark_{os.getpid()}") as url:
            measure(url)


def workers(folder: Path, contracts: int, postgres: str, redis: str) -> None:
    write_master_data(folder / "master", contracts)
    write_readings(folder / "readings.csv", contracts)
    print("\n| PostgreSQL | load readings (s) | month-end (s) | approve (s) |\n|---|--:|--:|--:|")
    for count in (1, 2):
        name = f"takuso_benchmark_{os.getpid()}_{count}"
        with scratch_database(postgres, name) as url, ExitStack() as running:
            site = Installation(folder / name, TAKUSO_DATABASE_URL=url, TAKUSO_BROKER_URL=redis)
            site.run("add_user", "kacho", "--role", "manager")
            site.run("load", folder / "master")
            loaded = site.run("load", "readings", folder / "readings.csv")
            for number in range(count):
                command = [
                    sys.executable,
                    "-m",
                    "celery",
                    "-A",
                    "takuso.celery",
                    "-q",
                    "worker",
                    "-c",
                    "1",
                    "-n",
                    f"w{number}",
                ]
                worker = running.enter_context(
                    subprocess.Popen(command, env=site.env, cwd=ROOT, stderr=subprocess.DEVNULL)
                )
                running.callback(worker.terminate)
            seconds = timed(
                "-m", "benchmarks.through_workers", MONTH.isoformat(), str(count), env=site.env
            ).output.strip()
            approved = site.run("approve", LABEL, "--by", "kacho")
            print(f"| {count} worker(s) | {loaded.seconds:.2f} | {seconds} | {approved.seconds:.2f} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks")
    parser.add_argument("parts", nargs="*", default=["month"], help="month, pages, workers, bulk")
    parser.add_argument("--contracts", type=int, nargs="+", help="1,000 and 10,000 for month; 10,000 for the others")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--folder", type=Path, help="keep the data here; a temporary folder if left out")
    parser.add_argument("--postgres", metavar="URL", help="workers, bulk: a server where it may create databases")
    parser.add_argument("--redis", metavar="URL", help="workers: a Redis that nothing else uses")
    options = parser.parse_args()
    if "workers" in options.parts and not (options.postgres and options.redis):
        parser.error("workers needs --postgres and --redis")
    with tempfile.TemporaryDirectory() as temporary:
        folder, sizes = options.folder or Path(temporary), options.contracts or [1_000, 10_000]
        for contracts in sizes if "month" in options.parts else ():
            one_month(folder, contracts, options.repeats)
        if "workers" in options.parts:
            workers(folder, sizes[-1], options.postgres, options.redis)
        if "pages" in options.parts:
            pages(folder, sizes[-1])
        if "bulk" in options.parts:
            bulk(folder, sizes[-1], options.repeats, options.postgres)


main()
