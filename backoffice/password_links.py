"""One-time links with which people set their own passwords."""

from dataclasses import dataclass

from django.contrib.auth.models import User
from django.contrib.auth.password_validation import validate_password
from django.contrib.auth.tokens import PasswordResetTokenGenerator
from django.core.exceptions import ValidationError
from django.urls import reverse
from django.utils.translation import gettext as _

from backoffice import audit
from backoffice.errors import Code, Refused
from backoffice.locks import exclusive
from backoffice.users import history_of, lift_lockout

LINK_MADE = "user.link-made"


@dataclass(frozen=True)
class Link:
    name: str
    path: str


class _Tokens(PasswordResetTokenGenerator):
    def _make_hash_value(self, user: User, timestamp: int) -> str:
        """A change of role ends a link too, or one made for a clerk could open a manager's account."""
        changes = history_of(user).filter(action="user.changed").count()
        return f"{super()._make_hash_value(user, timestamp)}:{changes}"


def replace_password_with_link(user: User, holder: User) -> Link:
    """Ends the old password, its logins and any earlier link. The caller has checked who may, and holds the lock."""
    user.set_unusable_password()
    user.save(update_fields=["password"])
    audit.record(LINK_MADE, user, by=holder)
    return Link(user.username, reverse("password-set", args=[user.pk, _Tokens().make_token(user)]))


def owner_of_link(pk: int, token: str) -> User:
    user = User.objects.filter(pk=pk, is_active=True).first()
    if user is None or not _Tokens().check_token(user, token):
        raise Refused(_("This link has been used or has expired. Ask a manager for a new one."), code=Code.NOT_FOUND)
    return user


def set_password_by_link(*, pk: int, token: str, password: str) -> None:
    user = owner_of_link(pk, token)
    try:
        validate_password(password, user)
    except ValidationError as error:
        raise Refused(*error.messages) from None
    # Hashing is slow, so it comes before the lock, and the link is checked again inside.
    user.set_password(password)
    with exclusive():
        owner_of_link(pk, token)
        user.save(update_fields=["password"])
        lift_lockout(user)
        audit.record("user.password-changed", user, by=user)
