"""The yardstick: a one-off polars script that computes the same totals, checking and storing nothing."""

import sys

import polars as pl

# July 2025: Sundays and Marine Day are night all day. Rates are in sen, and the fuel unit is −0.70 yen.
NIGHT_DAYS = [f"2025-07-{day:02}" for day in (6, 13, 20, 21, 27)]
BAND, WITHIN, SUMMER, NIGHT, FUEL = 150, 982, 4030, 2562, -70


def main(path: str) -> None:
    shortfall = (pl.col("notified") - pl.col("metered")).clip(lower_bound=0)
    within = shortfall.clip(upper_bound=BAND)
    is_daytime = pl.col("slot").is_between(17, 44) & ~pl.col("date").is_in(NIGHT_DAYS)
    sen = within * WITHIN + (shortfall - within) * pl.when(is_daytime).then(SUMMER).otherwise(NIGHT) + shortfall * FUEL
    totals = pl.scan_csv(path).group_by("contract").agg(total=sen.sum() // 100).collect(engine="streaming")
    sys.stdout.write(totals.write_csv())


if __name__ == "__main__":
    main(sys.argv[1])
