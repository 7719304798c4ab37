from typing import Any

from django.contrib.admin import AdminSite
from django.http import HttpRequest
from django.utils.translation import gettext_lazy as _

from backoffice.roles import role_of


class MasterDataSite(AdminSite):
    site_header = site_title = "Takuso"
    index_title = _("Master data")

    def has_permission(self, request: HttpRequest) -> bool:
        return role_of(request.user) is not None

    def get_urls(self) -> list[Any]:
        """Logging in and changing a password have the product's own screens, which are audited."""
        own = {"password_change", "password_change_done", "login", "logout"}
        return [route for route in super().get_urls() if getattr(route, "name", "") not in own]

    def admin_view(self, view: Any, cacheable: bool = False) -> Any:
        """The access middleware has checked the login and the role."""
        return view
