from django.contrib.auth.views import LogoutView
from django.urls import path
from django.views.i18n import set_language

from backoffice.access import allow
from backoffice.views import accounts, audit, health, jobs, logins

urlpatterns = [
    path("login/", logins.PasswordStep.as_view(), name="login"),
    path("login/code/", logins.code_step, name="login-code"),
    path("two-factor/", logins.two_factor_page, name="two-factor"),
    path("unsent/", logins.unsent_page, name="unsent"),
    path("logout/", allow(public=True)(LogoutView.as_view()), name="logout"),
    path("language/", allow(public=True)(lambda request: set_language(request)), name="set_language"),
    path("health/", health.health_page, name="health"),
    path("password/", accounts.change_password, name="password-change"),
    path("password/<int:pk>/<slug:token>/", accounts.set_password, name="password-set"),
    path("users/requests/", accounts.requests_page, name="user-requests"),
    path("users/", accounts.UserList.as_view(), name="users"),
    path("users/new/", accounts.new_user, name="user-new"),
    path("users/<int:pk>/", accounts.user_page, name="user"),
    path("audit/", audit.AuditTrail.as_view(), name="audit-trail"),
    path("runs/", jobs.JobList.as_view(), name="jobs"),
    path("runs/<int:pk>/", jobs.job_page, name="job"),
]
