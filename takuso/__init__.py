"""The project: settings, URLs, the Celery app, the server, backups, the demo, and `takuso.api` for scripts."""

from backoffice.moved import keep_old_paths

keep_old_paths()
