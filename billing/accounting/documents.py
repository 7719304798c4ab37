"""The vouchers of issued documents."""

from collections.abc import Sequence

from django.contrib.auth.models import User

from billing.models import Document


def post_documents(documents: Sequence[Document], *, by: User) -> None:
    """Called in the transaction that issues them."""
