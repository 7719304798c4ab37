"""Bar charts, drawn by `backoffice/chart.html`. Each bar can link to its rows."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from django_stubs_ext import StrOrPromise

MOST_LABELS = 16
COLOURS = 6


class Bar(NamedTuple):
    value: int
    # Its colour: the index of its series in the legend.
    series: int = 0
    address: str = ""
    height: int = 0


@dataclass
class Chart:
    """`columns` are labels with their bars, which stack unless `is_grouped`. A bar's height is its magnitude."""

    title: StrOrPromise
    legend: Sequence[StrOrPromise]
    columns: Sequence[tuple[str, Sequence[Bar]]]
    is_grouped: bool = False

    @cached_property
    def top(self) -> int:
        """A round figure at or above the tallest column."""
        combine: Callable[[list[int]], int] = max if self.is_grouped else sum
        tallest = max((combine([abs(bar.value) for bar in bars]) for _label, bars in self.columns if bars), default=0)
        step = 2 * 10 ** max(0, len(str(tallest)) - 2)
        return max(1, -(-tallest // step)) * step

    @property
    def used_legend(self) -> list[tuple[int, StrOrPromise]]:
        used = {bar.series for _label, bars in self.columns for bar in bars if bar.value}
        return [(series % COLOURS, self.legend[series]) for series in sorted(used)]

    @property
    def middle(self) -> int:
        return self.top // 2

    @property
    def drawn(self) -> Iterator[dict[str, Any]]:
        every = -(-len(self.columns) // MOST_LABELS)
        for position, (label, bars) in enumerate(self.columns):
            sized = [
                (
                    bar._replace(series=bar.series % COLOURS, height=abs(bar.value) * 1000 // self.top),
                    self.legend[bar.series],
                )
                for bar in bars
                if bar.value
            ]
            yield {"label": label, "is_labelled": position % every == 0, "bars": sized}
