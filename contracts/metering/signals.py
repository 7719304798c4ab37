from django.dispatch import Signal

# Sent inside the transaction, with `addresses`: the months of series that gained a revision.
series_changed = Signal()
