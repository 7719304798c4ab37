"""Two-factor login: an authenticator app (TOTP), and recovery codes for when it is lost."""

import math
import re
import unicodedata

from django.contrib.auth.models import User
from django.utils import timezone
from django.utils.crypto import get_random_string
from django.utils.translation import gettext as _
from django_otp.oath import TOTP
from django_otp.plugins.otp_static.models import StaticDevice, StaticToken
from django_otp.plugins.otp_totp.models import TOTPDevice

from backoffice import audit
from backoffice.errors import Code, Refused
from backoffice.locks import exclusive
from backoffice.roles import require_administrator
from backoffice.users import LEGIBLE, require_person

RECOVERY_CODES = 10


def device_of(user: User) -> TOTPDevice | None:
    return TOTPDevice.objects.filter(user=user).first()


def recovery_codes_left(user: User) -> int:
    return StaticToken.objects.filter(device__user=user).count()


@exclusive()
def turn_on(*, user: User, key: str, code: str) -> list[str]:
    """`code` shows that the app has the key. Returns the recovery codes."""
    if device_of(user):
        raise Refused(_("Two-factor login is already on."), code=Code.WRONG_STATE)
    device, code = TOTPDevice(user=user, name="app", key=key), _plain(code)
    app = TOTP(device.bin_key)
    if not _is_from_app(code) or not app.verify(int(code), tolerance=device.tolerance):
        raise _wrong_code()
    device.last_t = app.t()
    device.save()
    audit.record("user.two-factor-on", user, by=user)
    return _new_recovery_codes(user)


def check_code(*, user: User, code: str) -> None:
    """Each code works once, and each wrong one doubles the wait. Call it outside a transaction, or that is undone."""
    code = _plain(code)
    with exclusive():
        device = (TOTPDevice if _is_from_app(code) else StaticDevice).objects.filter(user=user).first()
        if device is None:
            raise _wrong_code()
        is_allowed, why_not = device.verify_is_allowed()
        if not is_allowed:
            seconds = math.ceil((why_not["locked_until"] - timezone.now()).total_seconds())
            message = _("After a wrong code there is a wait. Try again in %(seconds)d s.") % {"seconds": seconds}
            raise Refused(message, code=Code.OVER_LIMIT)
        if device.verify_token(code):
            if isinstance(device, StaticDevice):
                audit.record("login.recovery-code", user, by=user)
            return
        audit.record("login.wrong-code", user, by=user)
    raise _wrong_code()


def renew_recovery_codes(*, user: User, code: str) -> list[str]:
    check_code(user=user, code=code)
    with exclusive():
        audit.record("user.recovery-codes", user, by=user)
        return _new_recovery_codes(user)


def turn_off(*, user: User, code: str) -> None:
    check_code(user=user, code=code)
    _remove(user, "user.two-factor-off", user)


def reset_two_factor(*, user: User, by: User) -> None:
    """For someone who has lost both the device and the recovery codes."""
    require_administrator(by)
    require_person(user)
    _remove(user, "user.two-factor-reset", by)


@exclusive()
def _remove(user: User, action: str, by: User) -> None:
    TOTPDevice.objects.filter(user=user).delete()
    StaticDevice.objects.filter(user=user).delete()
    audit.record(action, user, by=by)


def _new_recovery_codes(user: User) -> list[str]:
    StaticDevice.objects.filter(user=user).delete()
    device = StaticDevice.objects.create(user=user, name="recovery")
    codes = [get_random_string(10, LEGIBLE) for _code in range(RECOVERY_CODES)]
    StaticToken.objects.bulk_create(StaticToken(device=device, token=code) for code in codes)
    return [f"{code[:5]}-{code[5:]}" for code in codes]


def _plain(code: str) -> str:
    return re.sub("[^0-9a-z]", "", unicodedata.normalize("NFKC", code).lower())


def _is_from_app(code: str) -> bool:
    return len(code) == 6 and code.isdigit()


def _wrong_code() -> Refused:
    return Refused(_("The code is wrong, or has been used already."))
