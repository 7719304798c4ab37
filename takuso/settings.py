"""Settings. Everything that differs between installations comes from TAKUSO_* variables."""

from datetime import timedelta
from typing import Any
from urllib.parse import urlsplit

import environ

from takuso.home import ASSETS, data_folder, secret_key

env = environ.Env()

TAKUSO_HOME = data_folder()
TAKUSO_BROKER_URL = env.str("TAKUSO_BROKER_URL", "")
TAKUSO_ASSETS = ASSETS

SECRET_KEY = secret_key(TAKUSO_HOME)
DEBUG = False
ALLOWED_HOSTS = ["127.0.0.1", "localhost"]

# The day of the month from which the schedule runs month-end for the month before. 0 turns that off.
TAKUSO_MONTH_END_DAY = env.int("TAKUSO_MONTH_END_DAY", 1)

# How long to wait for the write lock: on a screen, and in a command or a background run.
TAKUSO_SCREEN_WAIT_SECONDS = env.int("TAKUSO_SCREEN_WAIT_SECONDS", 20)
TAKUSO_RUN_WAIT_SECONDS = env.int("TAKUSO_RUN_WAIT_SECONDS", 600)

if public_url := env.str("TAKUSO_PUBLIC_URL", "").rstrip("/"):
    ALLOWED_HOSTS.append(urlsplit(public_url).hostname or "")
    CSRF_TRUSTED_ORIGINS = [public_url]
if public_url.startswith("https://"):
    SECURE_PROXY_SSL_HEADER = ("HTTP_X_FORWARDED_PROTO", "https")
    SECURE_SSL_REDIRECT = SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = LANGUAGE_COOKIE_SECURE = True
    SECURE_REDIRECT_EXEMPT = [r"^health/$"]
    SECURE_HSTS_SECONDS = 365 * 24 * 3600
    SECURE_HSTS_INCLUDE_SUBDOMAINS = SECURE_HSTS_PRELOAD = True

INSTALLED_APPS = [
    "takuso",
    "billing",
    "contracts",
    "tariffs",
    "backoffice",
    # Admin modules load with the URLs, so commands start without them.
    "takuso.admin_config.AdminConfig",
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.sessions",
    "django.contrib.messages",
    "django.contrib.staticfiles",
    "axes",
    "django_filters",
    "django_htmx",
    "django_otp",
    "django_otp.plugins.otp_static",
    "django_otp.plugins.otp_totp",
    "django_tables2",
    "import_export",
    "simple_history",
]

MIDDLEWARE = [
    "csp.middleware.CSPMiddleware",
    "django.middleware.security.SecurityMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "backoffice.language.ChosenLanguageMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "django_htmx.middleware.HtmxMiddleware",
    "backoffice.two_factor_gate.TwoFactorMiddleware",
    "backoffice.idle_timeout.IdleTimeoutMiddleware",
    "backoffice.access.AccessMiddleware",
    "axes.middleware.AxesMiddleware",
]

ROOT_URLCONF = "takuso.urls"
WSGI_APPLICATION = "takuso.wsgi.application"

TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "DIRS": [ASSETS / "templates"],
        "APP_DIRS": True,
        "OPTIONS": {
            "context_processors": [
                "django.template.context_processors.request",
                "django.template.context_processors.i18n",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
                "takuso.navigation.navigation",
            ],
            "builtins": ["django.templatetags.i18n", "django.templatetags.static", "backoffice.templatetags.figures"],
        },
    }
]

DATABASES: dict[str, dict[str, Any]]
if env.str("TAKUSO_DATABASE_URL", ""):
    DATABASES = {"default": env.db("TAKUSO_DATABASE_URL")}
else:
    DATABASES = {
        "default": {
            "ENGINE": "django.db.backends.sqlite3",
            "NAME": TAKUSO_HOME / "takuso.sqlite3",
            "OPTIONS": {
                # Without IMMEDIATE, a transaction that reads and then writes fails instead of waiting.
                "transaction_mode": "IMMEDIATE",
                "timeout": 120,
                "init_command": "PRAGMA journal_mode=WAL; PRAGMA synchronous=FULL; PRAGMA cache_size=-65536",
            },
        }
    }
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"

LANGUAGE_CODE = "en" if env.str("TAKUSO_LANGUAGE", "").lower().startswith("en") else "ja"
LANGUAGES = [("ja", "日本語"), ("en", "English")]
LOCALE_PATHS = [ASSETS / "locale"]
FORMAT_MODULE_PATH = "takuso.formats"
TIME_ZONE = "Asia/Tokyo"
USE_TZ = True

STATIC_URL = "/static/"
STATICFILES_DIRS = [ASSETS / "static"]
WHITENOISE_USE_FINDERS = True
# Stored files have no URL: views hand them out after checking the role.
MEDIA_ROOT = TAKUSO_HOME / "files"

LOGIN_URL = "login"
LOGIN_REDIRECT_URL = "home"
LOGOUT_REDIRECT_URL = "login"
SESSION_COOKIE_AGE = env.int("TAKUSO_IDLE_MINUTES", 30) * 60
CSRF_FAILURE_VIEW = "backoffice.views.logins.out_of_date_form"
PASSWORD_RESET_TIMEOUT = 24 * 3600
TAKUSO_REQUIRE_TWO_FACTOR = env.bool("TAKUSO_REQUIRE_TWO_FACTOR", False)
OTP_TOTP_ISSUER = "Takuso"
CONTENT_SECURITY_POLICY = {
    "DIRECTIVES": {
        **{name: ["'none'"] for name in ("default-src", "base-uri", "frame-ancestors")},
        **{
            name: ["'self'"]
            for name in ("script-src", "style-src", "img-src", "font-src", "connect-src", "form-action")
        },
    }
}
AUTHENTICATION_BACKENDS = ["axes.backends.AxesStandaloneBackend", "django.contrib.auth.backends.ModelBackend"]
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": f"django.contrib.auth.password_validation.{name}Validator", "OPTIONS": options}
    for name, options in (
        ("MinimumLength", {"min_length": 12}),
        ("UserAttributeSimilarity", {}),
        ("CommonPassword", {}),
        ("NumericPassword", {}),
    )
]
# By name alone: behind a proxy, a whole office shares one address.
AXES_LOCKOUT_PARAMETERS = ["username"]
SILENCED_SYSTEM_CHECKS = ["axes.W006"]
AXES_FAILURE_LIMIT = 5
AXES_COOLOFF_TIME = timedelta(minutes=15)
AXES_RESET_COOL_OFF_ON_FAILURE_DURING_LOCKOUT = False
AXES_RESET_ON_SUCCESS = True
AXES_LOCKOUT_TEMPLATE = "registration/locked.html"
AXES_DISABLE_ACCESS_LOG = True
AXES_ENABLE_ADMIN = AXES_VERBOSE = False
SIMPLE_HISTORY_REVERT_DISABLED = True

DJANGO_TABLES2_TEMPLATE = "backoffice/table.html"
DATA_UPLOAD_MAX_NUMBER_FIELDS = 5000
DATA_UPLOAD_MAX_NUMBER_FILES = 2000
FILE_UPLOAD_HANDLERS = ["backoffice.upload_spool.SpoolingUploadHandler"]
SESSION_ENGINE = "backoffice.sessions"

# Named here and imported on first use: most commands never need it, and the packages below cannot import it.
TAKUSO_CELERY_APP = "takuso.celery.app"
CELERY_BROKER_URL = TAKUSO_BROKER_URL or "memory://localhost/"
CELERY_TIMEZONE = TIME_ZONE
CELERY_TASK_IGNORE_RESULT = True
CELERY_WORKER_HIJACK_ROOT_LOGGER = False
CELERY_WORKER_PREFETCH_MULTIPLIER = 1
CELERY_BROKER_CONNECTION_RETRY_ON_STARTUP = True
CELERY_BROKER_CONNECTION_MAX_RETRIES = None
# A click must not hang on a broker that is down, or silent.
CELERY_BROKER_TRANSPORT_OPTIONS = (
    {"socket_connect_timeout": 2, "socket_timeout": 3, "max_retries": 0}
    if TAKUSO_BROKER_URL
    else {"polling_interval": 0.2}
)
CELERY_BEAT_SCHEDULE = {"tick": {"task": "tick", "schedule": 30, "options": {"expires": 60}}}
# What is due is kept in the database, so beat needs no file of its own.
CELERY_BEAT_SCHEDULER = "celery.beat:Scheduler"

LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {"plain": {"format": "%(asctime)s %(levelname)s %(name)s %(message)s"}},
    "handlers": {"console": {"class": "logging.StreamHandler", "formatter": "plain"}},
    "root": {"handlers": ["console"], "level": env.str("TAKUSO_LOG_LEVEL", "WARNING").upper()},
    "loggers": {"django": {"handlers": [], "level": "WARNING"}},
}
