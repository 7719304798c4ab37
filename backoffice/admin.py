from django.contrib import admin
from django.contrib.auth import admin as _registers_them  # noqa: F401
from django.contrib.auth.models import Group, User
from django_otp.plugins.otp_static.admin import StaticDevice
from django_otp.plugins.otp_totp.admin import TOTPDevice

# The libraries' own screens for these would let a superuser change roles unaudited, and read others' second factors.
admin.site.unregister([User, Group, StaticDevice, TOTPDevice])
