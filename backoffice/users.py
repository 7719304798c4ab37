"""Users, their roles, and the audit of logins."""

from collections.abc import Mapping
from typing import Any

from django.contrib.auth import signals
from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.dispatch import receiver
from django.utils.crypto import get_random_string
from django.utils.translation import gettext as _

from backoffice import audit
from backoffice.errors import Code, Refused
from backoffice.locks import exclusive
from backoffice.roles import MANAGERS, SYSTEM_USERNAME, Role, give_role, require_administrator, require_role


@exclusive()
def add_user(*, name: str, role: Role, by: User) -> str:
    """Returns the generated password. It is shown once, and never stored."""
    require_administrator(by)
    if User.objects.filter(username__iexact=name).exists():
        raise Refused(_("There is a user named %(name)s already.") % {"name": name}, code=Code.DUPLICATE)
    user = User(username=name)
    password = _new_password(user)
    try:
        user.full_clean()
    except ValidationError as error:
        raise Refused(*error.messages) from None
    user.save()
    give_role(user, role)
    audit.record("user.added", user, by=by, after={"role": role})
    return password


@exclusive()
def change_user(*, user: User, role: Role, is_active: bool, by: User) -> None:
    _require_another(user, by)
    before = {"role": user.groups.values_list("name", flat=True).first(), "is_active": user.is_active}
    if before != (after := {"role": role, "is_active": is_active}):
        user.is_active = is_active
        user.save(update_fields=["is_active"])
        give_role(user, role)
        audit.record("user.changed", user, by=by, before=before, after=after)


@exclusive()
def reset_password(*, user: User, by: User) -> str:
    """Also lifts a lockout."""
    from axes.utils import reset

    require_administrator(by)
    if user.username == SYSTEM_USERNAME:
        raise Refused(_("The system account cannot be changed."), code=Code.ROLE)
    password = _new_password(user)
    user.save(update_fields=["password"])
    reset(username=user.username)
    audit.record("user.password-reset", user, by=by)
    return password


@exclusive()
def reset_colleagues_password(*, user: User, by: User) -> str:
    """On screen. Knowing another manager's password would be a way round the second-person rule."""
    require_role(by, MANAGERS)
    if user.groups.filter(name=Role.MANAGER).exists():
        raise Refused(
            _("A manager's password is reset on the server, with the command “reset_password”."),
            code=Code.SECOND_PERSON,
        )
    return reset_password(user=user, by=by)


def _require_another(user: User, by: User) -> None:
    require_role(by, MANAGERS)
    if user.username == SYSTEM_USERNAME:
        raise Refused(_("The system account cannot be changed."), code=Code.ROLE)
    if user == by:
        raise Refused(_("Another manager must change your own role."), code=Code.SECOND_PERSON)


def _new_password(user: User) -> str:
    password = "-".join(get_random_string(5, "abcdefghjkmnpqrstuvwxyz23456789") for _group in range(4))
    user.set_password(password)
    return password


@receiver(signals.user_logged_in)
def _logged_in(user: User, **_signal: Any) -> None:
    audit.record("login.succeeded", user, by=user)


@receiver(signals.user_logged_out)
def _logged_out(user: User | None, **_signal: Any) -> None:
    if user:
        audit.record("login.ended", user, by=user)


@receiver(signals.user_login_failed)
def _failed(credentials: Mapping[str, Any], **_signal: Any) -> None:
    # A name that is nobody's may be a password typed in the wrong box.
    user = User.objects.filter(username=str(credentials.get("username", "")).replace("\0", "")).first()
    audit.record("login.failed", user or "?", by=user or "?")
