"""Users, their roles, and the audit of logins."""

from collections.abc import Mapping
from typing import Any

from django.contrib.auth import signals
from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.db.models import Q, QuerySet
from django.dispatch import receiver
from django.utils.crypto import get_random_string
from django.utils.translation import gettext as _

from backoffice import audit
from backoffice.errors import Code, Refused
from backoffice.locks import exclusive
from backoffice.models import AuditEntry
from backoffice.roles import MANAGERS, SYSTEM_USERNAME, Role, give_role, require_administrator, require_role

# No character that is easily taken for another.
LEGIBLE = "abcdefghjkmnpqrstuvwxyz23456789"


@exclusive()
def add_user(*, name: str, role: Role, by: User) -> str:
    """Returns the generated password. It is shown once, and never stored."""
    require_administrator(by)
    user = unsaved_user(name)
    password = _new_password(user)
    save_new_user(user, role, by)
    return password


def unsaved_user(name: str) -> User:
    user = User(username=User.normalize_username(name))
    if User.objects.filter(username__iexact=user.username).exists():
        raise Refused(_("There is a user named %(name)s already.") % {"name": name}, code=Code.DUPLICATE)
    user.set_unusable_password()
    try:
        user.full_clean()
    except ValidationError as error:
        raise Refused(*error.messages) from None
    return user


def save_new_user(user: User, role: Role, by: User) -> None:
    require_administrator(by)
    user.save()
    give_role(user, role)
    audit.record("user.added", user, by=by, after={"role": role})


@exclusive()
def change_user(*, user: User, role: Role, is_active: bool, by: User) -> None:
    require_role(by, MANAGERS)
    require_another(user, by)
    if not (role == Role.MANAGER and is_active) and list(active_managers()) == [user]:
        raise Refused(_("%(name)s is the last manager, and must stay one.") % {"name": user}, code=Code.WRONG_STATE)
    require_role_now(by, MANAGERS)
    user.refresh_from_db()
    before = {"role": user.groups.values_list("name", flat=True).first(), "is_active": user.is_active}
    if before != (after := {"role": role, "is_active": is_active}):
        user.is_active = is_active
        user.save(update_fields=["is_active"])
        give_role(user, role)
        audit.record("user.changed", user, by=by, before=before, after=after)


@exclusive()
def reset_password(*, user: User, by: User) -> str:
    """Also lifts a lockout."""
    require_administrator(by)
    require_person(user)
    password = _new_password(user)
    user.save(update_fields=["password"])
    lift_lockout(user)
    audit.record("user.password-reset", user, by=by)
    return password


def lift_lockout(user: User) -> None:
    from axes.utils import reset

    reset(username=user.username)


def active_managers() -> QuerySet[User]:
    managers = User.objects.filter(is_active=True, groups__name=Role.MANAGER)
    return managers.exclude(groups__name__in=[Role.CLERK, Role.AUDITOR])


def history_of(user: User) -> QuerySet[AuditEntry]:
    entries = AuditEntry.objects.filter(subject_type=audit.subject_type_of(User), subject_id=str(user.pk))
    return entries.order_by("sequence")


def was_ever_manager(user: User) -> bool:
    as_recorded = f'"role":"{Role.MANAGER}"'
    return (
        user.groups.filter(name=Role.MANAGER).exists()
        or history_of(user).filter(Q(before__contains=as_recorded) | Q(after__contains=as_recorded)).exists()
    )


def is_person(user: User) -> bool:
    return user.username != SYSTEM_USERNAME


def require_person(user: User) -> None:
    if not is_person(user):
        raise Refused(_("The system account cannot be changed."), code=Code.ROLE)


def require_another(user: User, actor: User) -> None:
    require_person(user)
    if user == actor:
        raise Refused(_("Another manager must change your own role."), code=Code.SECOND_PERSON)


def require_role_now(user: User, roles: frozenset[Role]) -> None:
    """As stored at this moment: a colleague may have changed it while this request waited for the lock."""
    require_role(User.objects.get(pk=user.pk), roles)


def _new_password(user: User) -> str:
    password = "-".join(get_random_string(5, LEGIBLE) for _group in range(4))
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
