from backoffice.locks import exclusive
from backoffice.models import Counter


@exclusive()
def take_numbers(series: str, count: int) -> range:
    """The next consecutive numbers. Take them in the transaction that uses them, so a rollback leaves no gap."""
    counter, _created = Counter.objects.get_or_create(name=series)
    numbers = range(counter.last + 1, counter.last + 1 + count)
    counter.last += count
    counter.save(update_fields=["last"])
    return numbers
