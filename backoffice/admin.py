from django.contrib import admin
from django.contrib.auth import admin as _registers_them  # noqa: F401
from django.contrib.auth.models import Group, User

# Django's own screens for these would let a superuser change roles unaudited.
admin.site.unregister([User, Group])
