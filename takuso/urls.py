from django.contrib import admin
from django.urls import include, path

admin.autodiscover()

urlpatterns = [
    path("", include("billing.views.invoicing.urls")),
    path("", include("billing.views.explanation.urls")),
    path("", include("billing.views.settlement.urls")),
    path("", include("billing.views.banking.urls")),
    path("", include("billing.views.accounting.urls")),
    path("", include("contracts.views.urls")),
    path("", include("contracts.metering.urls")),
    path("", include("tariffs.urls")),
    path("", include("backoffice.views.urls")),
    path("admin/", admin.site.urls),
]
