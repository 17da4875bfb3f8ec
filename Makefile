PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: report example test test-slow lint docs reports

report: $(VENV)/installed
	$(BIN)/nadir run

example: $(VENV)/installed-pypsa
	$(BIN)/nadir example

test: $(VENV)/installed-dev
	$(BIN)/pytest -q -n auto --dist worksteal -m "not slow"

test-slow: $(VENV)/installed-dev
	$(BIN)/pytest -q -n auto --dist worksteal -m slow

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: $(VENV)/installed
	$(BIN)/python -m harness.report.model_list > docs/models.md

# The committed reports, which are also the baselines. From nothing, so that no timing is a stored one.
reports: $(VENV)/installed-pypsa
	for name in paper stressed sweep benchmark; do rm -rf reports/$$name && $(BIN)/nadir run $$name --out reports/$$name || exit; done
	rm -rf reports/sizing && $(BIN)/nadir size paper --limit-hz 59.5 --out reports/sizing
	rm -rf reports/example && $(BIN)/nadir example --out reports/example

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/installed-pypsa: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --no-compile --editable '.[pypsa]'
	touch $@ $(VENV)/installed

$(VENV)/installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@ $(VENV)/installed
