PYTHON ?= python3
BIN = .venv/bin
CATALOGUE = locale/ja/LC_MESSAGES/django

.PHONY: setup demo test lint messages requirements benchmark

setup: .venv/.installed $(CATALOGUE).mo

.venv/.installed: requirements.txt
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --requirement requirements.txt
	touch $@

$(CATALOGUE).mo: $(CATALOGUE).po .venv/.installed
	$(BIN)/python -c "import polib; polib.pofile('$<').save_as_mofile('$@')"

demo: setup
	$(BIN)/python manage.py demo

test: setup
	$(BIN)/python -m pytest --numprocesses auto --maxprocesses 4

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/djlint templates --check
	$(BIN)/mypy
	$(BIN)/lint-imports
	home=$$(mktemp -d) && TAKUSO_HOME=$$home TAKUSO_DATABASE_URL= $(BIN)/python manage.py makemigrations --check --dry-run && rm -r $$home

# Needs GNU gettext.
messages: setup
	$(BIN)/python manage.py makemessages --locale ja --no-location --no-obsolete --no-wrap --ignore .venv --ignore tests --ignore var

# Needs uv.
requirements:
	uv pip compile pyproject.toml --extra dev --universal --python-version 3.11 --no-annotate \
		--custom-compile-command "make requirements" --output-file requirements.txt

benchmark: setup
	$(BIN)/python -m benchmarks
