"""Made-up contracts and readings, the same on every run."""

from datetime import date
from pathlib import Path

import numpy as np
import polars as pl

from backoffice.bulk import batched
from tariffs.periods import SLOTS_PER_DAY, Period, add_months

MONTH = date(2025, 7, 1)
CONTRACT_KW = 10_000


def write_master_data(folder: Path, contracts: int) -> None:
    """A party for each contract, which is the costlier shape."""
    folder.mkdir(parents=True, exist_ok=True)
    numbers = [f"{number:05}" for number in range(contracts)]
    parties = (f"P{n},見本電力{n}株式会社,ミホンデンリョク{n},福岡県福岡市見本町{n}" for n in numbers)
    (folder / "parties.csv").write_text("\n".join(["code,name,kana,address", *parties]), "utf-8")
    rows = (f"C{n},P{n},transfer,backup-supply,2024-08-01,{CONTRACT_KW}" for n in numbers)
    (folder / "contracts.csv").write_text("\n".join(["code,party,type,schedules,starts_on,contract_kw", *rows]))
    windows = (f"{add_months(MONTH, -back):%Y-%m},42330,44322,8280" for back in range(18))
    (folder / "fuel-prices.csv").write_text("\n".join(["window_start,crude,lng,coal", *windows]))


def write_readings(path: Path, contracts: int, month: date = MONTH) -> None:
    """Every value is random, which is the worst case for the stored size."""
    days, chance = Period.of_month(month), np.random.default_rng(month.toordinal())
    with path.open("wb") as out:
        for batch in batched(range(contracts), 500):
            size = len(batch) * days.slots
            notified = chance.integers(3000, 5000, size)
            index = np.arange(size)
            pl.DataFrame(
                {
                    "contract": pl.Series([f"C{number:05}" for number in batch]).gather(index // days.slots),
                    "date": pl.Series(map(str, days.each_day())).gather(index % days.slots // SLOTS_PER_DAY),
                    "slot": index % SLOTS_PER_DAY + 1,
                    "notified": notified,
                    "metered": notified + chance.integers(-300, 200, size),
                }
            ).write_csv(out, include_header=not batch[0])
