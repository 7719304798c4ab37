"""Where the product finds its own files, and where it keeps its data."""

import os
import secrets
from pathlib import Path

PACKAGE = Path(__file__).resolve().parent
IS_INSTALLED = (PACKAGE / "templates").is_dir()
# A wheel carries templates, static files and translations inside the package.
ASSETS = PACKAGE if IS_INSTALLED else PACKAGE.parent


DEMO_FOLDER = "demo"


def data_folder() -> Path:
    if chosen := os.environ.get("TAKUSO_HOME"):
        return Path(chosen).expanduser().resolve()
    if IS_INSTALLED:
        from platformdirs import user_data_path

        return user_data_path("takuso", appauthor=False)
    return ASSETS / "var"


def secret_key(home: Path) -> str:
    """Read the installation's key, generating it on first use."""
    path = home / "secret-key"
    if not path.exists():
        home.mkdir(parents=True, exist_ok=True, mode=0o700)
        fresh = home / f"secret-key.{os.getpid()}"
        fresh.touch(mode=0o600)
        fresh.write_text(secrets.token_urlsafe(50))
        try:
            # A link cannot replace a file, so of two first starts only one key survives.
            os.link(fresh, path)
        except FileExistsError:
            pass
        finally:
            fresh.unlink()
    return path.read_text().strip()
