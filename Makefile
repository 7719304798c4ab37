PYTHON ?= python3
BIN = .venv/bin
CATALOGUE = locale/ja/LC_MESSAGES/django

.PHONY: setup demo test lint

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
	$(BIN)/python -m pytest

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
