"""How the bank's lines, which are a layer above, hear of money. Both are sent inside the transaction, with `by`."""

from django.dispatch import Signal

# `records`: payments, refunds or deposit movements that a statement may show.
money_recorded = Signal()
# `payment`: one that never happened.
payment_reversed = Signal()
