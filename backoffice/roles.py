"""Who may do what. A role is a Django group; being a superuser grants none."""

from django.contrib.auth.models import AnonymousUser, Group, User
from django.db import models
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from backoffice.errors import Code, Refused

SYSTEM_USERNAME = "system"


class Role(models.TextChoices):
    CLERK = "clerk", _("Clerk")
    MANAGER = "manager", _("Manager")
    AUDITOR = "auditor", _("Auditor")


EVERYONE = frozenset(Role)
STAFF = frozenset({Role.CLERK, Role.MANAGER})
MANAGERS = frozenset({Role.MANAGER})
OVERSEERS = frozenset({Role.MANAGER, Role.AUDITOR})
NOBODY: frozenset[Role] = frozenset()


def system_user() -> User:
    """The account for work that no person started. It cannot log in, and acts as a clerk."""
    return User.objects.get(username=SYSTEM_USERNAME)


def user_named(name: str) -> User:
    user = User.objects.filter(username=name).first()
    if user is None:
        raise Refused(gettext("There is no user named %(name)s.") % {"name": name}, code=Code.NOT_FOUND)
    return user


def role_of(user: User | AnonymousUser) -> Role | None:
    if not isinstance(user, User) or not user.is_active:
        return None
    if "_role" not in vars(user):
        names = set(user.groups.values_list("name", flat=True))
        # The narrowest role wins, so an auditor who is also put in another group still changes nothing.
        vars(user)["_role"] = next((r for r in (Role.AUDITOR, Role.CLERK, Role.MANAGER) if r in names), None)
    return vars(user)["_role"]


def give_role(user: User, role: Role) -> None:
    user.groups.set([Group.objects.get(name=role)])
    vars(user).pop("_role", None)


def require_role(user: User, roles: frozenset[Role]) -> None:
    if role_of(user) not in roles:
        wanted = " / ".join(str(role.label) for role in Role if role in roles)
        raise Refused(
            gettext("%(user)s may not do this. It needs the role: %(roles)s.") % {"user": user, "roles": wanted},
            code=Code.ROLE,
        )


def require_administrator(user: User) -> None:
    """Users are looked after by a manager, or from the server, where the first manager is made."""
    if user.username != SYSTEM_USERNAME:
        require_role(user, MANAGERS)


def require_second_person(*, by: User, prepared_by_id: int) -> None:
    require_role(by, MANAGERS)
    if by.pk == prepared_by_id:
        raise Refused(
            gettext("%(user)s prepared this, so another manager must decide on it.") % {"user": by},
            code=Code.SECOND_PERSON,
        )
