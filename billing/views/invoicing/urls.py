from django.shortcuts import render
from django.urls import path

from backoffice.access import allow

urlpatterns = [path("", allow()(lambda request: render(request, "base.html")), name="home")]
