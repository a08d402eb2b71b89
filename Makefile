PYTHON ?= python3
VENV := .venv
PIP := $(VENV)/bin/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt

ESLINT := eslint@9.39.5 @eslint/js@9.39.5 globals@17.15.1

.PHONY: demo test lint lint-js clean

demo: $(VENV)/.product
	$(VENV)/bin/shopfleet demo $(ARGS)

# The search is compiled first, or each worker would do that. Many tests wait on a broker, hence four workers.
test: $(VENV)/.tools
	@$(VENV)/bin/shopfleet plan grid-shop --iterations 1 --json >/dev/null
	$(VENV)/bin/python -m pytest --numprocesses 4 --dist worksteal $(ARGS)

lint: $(VENV)/.tools
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/mypy
	$(VENV)/bin/lint-imports

lint-js: node_modules/.eslint
	node_modules/.bin/eslint .

clean:
	rm -rf $(VENV) node_modules build dist

$(VENV)/bin/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "shopfleet needs Python 3.11 or newer: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.product: pyproject.toml constraints.txt | $(VENV)/bin/pip
	@echo "Installing shopfleet into $(VENV) ..." >&2
	@$(PIP) --editable .
	@touch $@

$(VENV)/.tools: pyproject.toml constraints.txt | $(VENV)/bin/pip
	@echo "Installing shopfleet and its test tools into $(VENV) ..." >&2
	@$(PIP) --editable '.[test,lint]'
	@touch $@ $(VENV)/.product

node_modules/.eslint: Makefile
	npm install --prefix . --no-save --no-package-lock --no-audit --no-fund --ignore-scripts --loglevel error $(ESLINT)
	@touch $@
