"""Model fields."""

from decimal import Decimal
from typing import Any

from django.db import models


class MonthField(models.DateField):
    """A month, held as its first day."""


class ExactDecimalField(models.DecimalField):
    """A decimal stored as a scaled integer, because SQLite would keep it as a float."""

    def get_internal_type(self) -> str:
        return "BigIntegerField"

    def get_db_prep_value(self, value: Any, connection: Any, prepared: bool = False) -> Any:
        if value is None or hasattr(value, "as_sql"):
            return value
        scaled = Decimal(value).scaleb(self.decimal_places)
        if scaled != int(scaled):
            raise ValueError(f"{value} has more than {self.decimal_places} decimals")
        return int(scaled)

    get_db_prep_save = get_db_prep_value

    def from_db_value(self, value: int | None, *_context: Any) -> Decimal | None:
        # Exact division drops trailing zeros without switching to an exponent.
        return None if value is None else Decimal(value) / 10**self.decimal_places
