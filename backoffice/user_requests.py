"""Looking after users on screen, where whatever could put a manager's login in other hands takes two people."""

from datetime import datetime, timedelta

from django.contrib.auth.models import User
from django.db.models import QuerySet
from django.utils import timezone
from django.utils.translation import gettext as _

from backoffice import audit, two_factor, users
from backoffice.errors import Code, Refused
from backoffice.locks import exclusive
from backoffice.models import UserRequest
from backoffice.password_links import LINK_MADE, Link, replace_password_with_link
from backoffice.roles import EVERYONE, MANAGERS, Role, role_of, user_named
from backoffice.watched import require_unaltered

Kind = UserRequest.Kind
# A link for the caller to pass on, a request that waits, or nothing more to do.
Outcome = Link | UserRequest | None

REQUEST_LASTS = timedelta(days=7)
# Whoever was shown a link could have used it. This long gives the account's owner, or the office, time to notice.
LINK_HOLDER_COUNTS_FOR = timedelta(days=7)


@exclusive()
def invite_user(*, name: str, role: Role, by: User) -> Outcome:
    users.require_role_now(by, MANAGERS)
    if role == Role.MANAGER:
        return _ask(Kind.ADD, users.unsaved_user(name).username, by)
    return _add(name, role, by, holder=by)


@exclusive()
def request_change(*, user: User, role: Role, is_active: bool, by: User) -> Outcome:
    users.require_role_now(by, MANAGERS)
    user.refresh_from_db()
    users.require_another(user, by)
    is_manager = user.groups.filter(name=Role.MANAGER).exists()
    if role == Role.MANAGER and is_active and not (is_manager and user.is_active):
        return _ask(Kind.PROMOTE, user.username, by)
    if role == Role.MANAGER and not is_manager:
        raise Refused(_("Only a user who can log in can be made a manager."))
    users.change_user(user=user, role=role, is_active=is_active, by=by)
    return None


@exclusive()
def request_reset(*, user: User, kind: Kind, by: User) -> Outcome:
    """`kind` is the password or two-factor login."""
    users.require_role_now(by, MANAGERS)
    user.refresh_from_db()
    users.require_person(user)
    _require_resettable(user, kind)
    if users.was_ever_manager(user):
        return _ask(kind, user.username, by)
    return _reset(user, kind, by, holder=by)


@exclusive()
def confirm_request(*, pk: int, by: User) -> Link | None:
    """Any link goes to the second person, so that the manager who asked never holds it."""
    users.require_role_now(by, EVERYONE)
    require_unaltered(request := _waiting(pk))
    if objection := objection_to(request, by):
        raise Refused(objection, code=Code.SECOND_PERSON)
    _settle(request, "user.approved", by)
    if request.kind == Kind.ADD:
        return _add(request.name, Role.MANAGER, request.asked_by, holder=by)
    user = user_named(request.name)
    if request.kind == Kind.PROMOTE:
        users.change_user(user=user, role=Role.MANAGER, is_active=True, by=request.asked_by)
        return None
    _require_resettable(user, Kind(request.kind))
    return _reset(user, Kind(request.kind), request.asked_by, holder=by)


@exclusive()
def reject_request(*, pk: int, by: User) -> None:
    users.require_role_now(by, EVERYONE)
    _settle(_waiting(pk), "user.rejected", by)


def waiting_requests() -> QuerySet[UserRequest]:
    """A request lapses with age, and when the one who asked is no longer a manager."""
    recent = UserRequest.objects.filter(asked_at__gt=timezone.now() - REQUEST_LASTS)
    return recent.filter(asked_by__in=users.active_managers()).select_related("asked_by").order_by("pk")


def objection_to(request: UserRequest, person: User) -> str:
    """Why this person cannot be the second one, if there is a reason."""
    if person == request.asked_by or person.username == request.name or not users.is_person(person):
        return _("Someone other than %(asker)s and %(name)s must confirm this.") % {
            "asker": request.asked_by,
            "name": request.name,
        }
    held_at = link_last_held(person.username, request.asked_by)
    if held_at and held_at > timezone.now() - LINK_HOLDER_COUNTS_FOR:
        return _("%(asker)s was shown your password link in the last %(days)d days, so someone else must confirm.") % {
            "asker": request.asked_by,
            "days": LINK_HOLDER_COUNTS_FOR.days,
        }
    return ""


def possible_confirmers(request: UserRequest) -> list[User]:
    people = User.objects.filter(is_active=True).order_by("username")
    return [person for person in people if role_of(person) and not objection_to(request, person)]


def link_last_held(name: str, holder: User) -> datetime | None:
    if user := User.objects.filter(username=name).first():
        links = users.history_of(user).filter(action=LINK_MADE, username=holder.username)
        return links.values_list("at", flat=True).last()
    return None


def _ask(kind: Kind, name: str, by: User) -> UserRequest:
    if waiting_requests().filter(kind=kind, name__iexact=name).exists():
        raise Refused(_("The same request is already waiting for a second person."), code=Code.DUPLICATE)
    request = UserRequest.objects.create(kind=kind, name=name, asked_by=by)
    audit.record("user.proposed", request, by=by, after={"kind": kind})
    return request


def _waiting(pk: int) -> UserRequest:
    if request := waiting_requests().filter(pk=pk).first():
        return request
    raise Refused(_("This request has been settled or has lapsed."), code=Code.WRONG_STATE)


def _settle(request: UserRequest, action: str, by: User) -> None:
    audit.record(action, request, by=by, after={"kind": request.kind})
    request.delete()


def _add(name: str, role: Role, by: User, holder: User) -> Link:
    user = users.unsaved_user(name)
    users.save_new_user(user, role, by)
    return replace_password_with_link(user, holder)


def _require_resettable(user: User, kind: Kind) -> None:
    if not user.is_active:
        raise Refused(_("%(name)s is disabled. Let them log in first.") % {"name": user}, code=Code.WRONG_STATE)
    if kind == Kind.TWO_FACTOR and two_factor.device_of(user) is None:
        raise Refused(_("%(name)s does not use two-factor login.") % {"name": user}, code=Code.WRONG_STATE)


def _reset(user: User, kind: Kind, by: User, holder: User) -> Link | None:
    if kind == Kind.TWO_FACTOR:
        two_factor.reset_two_factor(user=user, by=by)
        return None
    audit.record("user.password-reset", user, by=by)
    return replace_password_with_link(user, holder)
