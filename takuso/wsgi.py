import os

from django.core.wsgi import get_wsgi_application

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "takuso.settings")
application = get_wsgi_application()

# Importing the app makes it the one that jobs are sent through.
import takuso.celery  # noqa: E402, F401
