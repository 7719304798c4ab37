from django.contrib import admin
from django.urls import include, path

admin.autodiscover()

handler400 = "backoffice.views.failures.bad_request"
handler500 = "backoffice.views.failures.server_error"

urlpatterns = [
    path("", include("billing.views.urls")),
    path("", include("contracts.views.urls")),
    path("", include("tariffs.urls")),
    path("", include("backoffice.views.urls")),
    path("admin/", admin.site.urls),
]
