"""A column of quantities as stored integers. Plain numbers are read in bulk, and only the others one by one."""

from fractions import Fraction

import numpy as np
import polars as pl
from django.utils.translation import gettext as _

from backoffice.tables.cells import BadCell, parse_number, quoted
from contracts.metering.parser.chunks import Decoder
from contracts.metering.series import UNIT_LABELS, SeriesKind
from tariffs.rating.slots import MISSING, Slots

# Not a stored value: the cell could not be read.
UNREADABLE = MISSING + 1
PLAIN_DECIMAL = r"^[0-9]{1,12}\.[0-9]{1,6}$"
MILLION = 10**6


def read_value(text: str, kind: SeriesKind, unit: str) -> int:
    if not text:
        return MISSING
    value = Fraction(parse_number(text)) * kind.units[unit]
    details = {"text": quoted(text), "unit": UNIT_LABELS[kind.unit]}
    if value < 0 <= kind.least:
        raise BadCell(_("%(text)s is negative.") % details)
    if not kind.least <= value <= kind.most:
        raise BadCell(_("%(text)s is too large.") % details)
    if value.denominator != 1:
        raise BadCell(_("%(text)s comes to more than three decimals in %(unit)s.") % details)
    return int(value)


def read_values(column: pl.Series, kind: SeriesKind, unit: str) -> Slots:
    """`MISSING` for an empty cell, and `UNREADABLE` where `read_value` would say why."""
    factor = kind.units[unit]
    if column.null_count() == len(column):
        return np.full(len(column), MISSING)
    whole = column.cast(pl.Int64, strict=False)
    numbers = (whole.fill_null(-1) if whole.has_nulls() else whole).to_numpy()
    values = numbers * factor
    if numbers.min() >= 0 and numbers.max() <= kind.most // factor:
        return values
    is_read = (numbers >= 0) & (numbers <= kind.most // factor)
    values[~is_read] = MISSING
    column = column.cast(pl.String)
    rest = np.flatnonzero(~is_read & column.is_not_null().to_numpy())
    # polars would round extra decimals and accept 1e2, so the text is checked first.
    plain = rest[column.gather(rest).str.contains(PLAIN_DECIMAL).to_numpy()] if rest.size else rest
    if plain.size:
        millionths = column.gather(plain).cast(pl.Decimal(18, 6)).to_physical().cast(pl.Int64).to_numpy()
        times, per = Fraction(factor, MILLION).as_integer_ratio()
        fits = (millionths % per == 0) & (millionths // per <= kind.most // times)
        values[plain] = np.where(fits, millionths // per * times, UNREADABLE)
    if (odd := rest[values[rest] == MISSING]).size:
        values[odd] = Decoder(lambda text: _or_unreadable(text, kind, unit))(column.gather(odd))
    return values


def _or_unreadable(text: str, kind: SeriesKind, unit: str) -> int:
    try:
        return read_value(text, kind, unit)
    except BadCell:
        return UNREADABLE
