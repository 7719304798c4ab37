"""A bank account that a person has changed is neither paid to nor printed until another person confirms it."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from copy import copy
from dataclasses import dataclass
from typing import Any, TypeVar

from django.contrib.auth.models import User
from django.db.models import Exists, OuterRef
from django.utils.translation import gettext as _

from backoffice import audit
from backoffice.actor import current_user
from backoffice.bulk import among, insert_many
from backoffice.errors import Code, Refused
from backoffice.locks import exclusive
from backoffice.master import Change
from backoffice.roles import STAFF, SYSTEM_USERNAME, require_role, system_user
from billing.models import BankAccountStep, CompanyProfile
from contracts.models import BankAccount, Party

OPERATOR = BankAccountStep.OPERATOR
BANK_FIELDS = tuple(field.name for field in BankAccount._meta.fields)
Owner = TypeVar("Owner", bound=BankAccount)


@dataclass
class WaitingAccount:
    owner: Party | CompanyProfile
    # Every change since the account was last confirmed, oldest first.
    steps: list[BankAccountStep]

    @property
    def latest(self) -> BankAccountStep:
        return self.steps[-1]

    @property
    def changed_by(self) -> list[User]:
        return list(dict.fromkeys(step.by for step in self.steps if step.by.username != SYSTEM_USERNAME))

    @property
    def notice(self) -> str:
        message = _(
            "%(users)s changed the bank account of %(owner)s. "
            "Another clerk or manager must confirm it, under “Bank account changes”."
        )
        return message % {"users": ", ".join(map(str, self.changed_by)), "owner": self.owner}


def waiting_accounts() -> dict[int, WaitingAccount]:
    """By party's id, or `OPERATOR`."""
    steps = _open_steps()
    owners: dict[int, Party | CompanyProfile] = {party.pk: party for party in Party.objects.filter(pk__in=among(steps))}
    if OPERATOR in steps:
        owners[OPERATOR] = CompanyProfile.current()
    return {key: WaitingAccount(owners[key], steps[key]) for key in sorted(owners)}


def as_confirmed(owner: Owner, waiting: Mapping[int, WaitingAccount] | None = None) -> Owner:
    """The record with its last confirmed account, which is blank if it has never had one. Do not save it."""
    change = (waiting_accounts() if waiting is None else waiting).get(_key_of(owner))
    if change is None:
        return owner
    owner = copy(owner)
    vars(owner).update(change.latest.confirmed)
    return owner


def confirmed_profiles() -> Iterator[CompanyProfile]:
    """The company profile's versions, oldest first, but for those whose account was never confirmed as it stood."""
    steps = BankAccountStep.objects.filter(owner=OPERATOR).order_by("pk")
    waits_from, is_waiting = dict(steps.values_list("profile_version", "is_waiting")), False
    for version in CompanyProfile.history.order_by("history_id"):
        is_waiting = waits_from.get(version.history_id, is_waiting)
        if not is_waiting:
            yield version.instance


@exclusive()
def confirm_accounts(*, step_ids: Collection[int], by: User) -> int:
    """Each id is a waiting account's `latest` step, so that nobody confirms an account that they have not seen."""
    require_role(by, STAFF)
    if by.username == SYSTEM_USERNAME:
        raise Refused(_("A person must confirm a bank account."), code=Code.SECOND_PERSON)
    if not step_ids:
        raise Refused(_("Tick the accounts that you have checked."))
    waiting = {change.latest.pk: change for change in waiting_accounts().values()}
    if set(step_ids) - waiting.keys():
        message = _("An account was changed or confirmed after this page was shown. Nothing was confirmed: look again.")
        raise Refused(message, code=Code.WRONG_STATE)
    chosen = [waiting[pk] for pk in sorted(set(step_ids))]
    if own := [change.notice for change in chosen if by in change.changed_by]:
        raise Refused(*own, code=Code.SECOND_PERSON)
    steps = [_step(change.owner, change.latest.entered, change.latest.entered, by) for change in chosen]
    insert_many(steps)
    audit.record_many(
        (
            _event("checked", change.owner, step, change.latest.confirmed)
            for change, step in zip(chosen, steps, strict=True)
        ),
        by=by,
    )
    return len(steps)


def master_changed(sender: type, *, changes: Sequence[Change], **_signal: Any) -> None:
    """Every way of saving a party or the profile comes through here."""
    if not issubclass(sender, BankAccount):
        return
    moved = [(_details(before), after) for before, after in changes if after and _details(before) != _details(after)]
    if moved:
        _record_changes(moved, current_user() or system_user())


@exclusive()
def _record_changes(moved: Sequence[tuple[dict[str, str], BankAccount]], by: User) -> None:
    open_steps, steps, events = _open_steps(), [], []
    for before, owner in moved:
        entered, earlier = _details(owner), open_steps.get(_key_of(owner))
        confirmed = earlier[-1].confirmed if earlier else before
        if by.username == SYSTEM_USERNAME:
            if not earlier:
                continue
            # It vouches for what it wrote, and not for what a person had left in the other fields.
            confirmed = confirmed | {name: value for name, value in entered.items() if value != before[name]}
        steps.append(step := _step(owner, entered, confirmed, by))
        events.append(_event("changed" if step.is_waiting else "undone", owner, step, before))
    insert_many(steps)
    audit.record_many(events, by=by)


def _open_steps() -> dict[int, list[BankAccountStep]]:
    ended = BankAccountStep.objects.filter(owner=OuterRef("owner"), pk__gt=OuterRef("pk"), is_waiting=False)
    steps = defaultdict(list)
    for step in BankAccountStep.objects.filter(~Exists(ended), is_waiting=True).select_related("by").order_by("pk"):
        steps[step.owner].append(step)
    return dict(steps)


def _step(owner: BankAccount, entered: dict[str, str], confirmed: dict[str, str], by: User) -> BankAccountStep:
    key = _key_of(owner)
    return BankAccountStep(
        owner=key,
        entered=entered,
        confirmed=confirmed,
        is_waiting=entered != confirmed,
        profile_version=CompanyProfile.history.latest("history_id").history_id if key == OPERATOR else None,
        by=by,
    )


def _event(verb: str, owner: BankAccount, step: BankAccountStep, before: Mapping[str, str]) -> audit.Event:
    def told(account: Mapping[str, str]) -> dict[str, str]:
        return {"owner": str(owner), "account": " ".join(account[name] for name in BANK_FIELDS if account[name])}

    return audit.Event(f"bank-account.{verb}", step, before=told(before), after=told(step.entered), seal=True)


def _key_of(owner: BankAccount) -> int:
    return owner.pk if isinstance(owner, Party) else OPERATOR


def _details(owner: BankAccount | None) -> dict[str, str]:
    return {name: str(getattr(owner, name)) if owner else "" for name in BANK_FIELDS}
