from django.urls import path

from tariffs import views

urlpatterns = [
    path("rates/", views.rates, name="rates"),
    path("rates/fuel-notice/", views.fuel_notice, name="fuel-notice"),
]
