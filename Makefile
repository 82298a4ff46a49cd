PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo quick test lint lowest windows docs benchmark

demo: .venv/installed
	test -f demo/survey/survey.toml || $(BIN)/depmgam example demo/survey
	$(BIN)/depmgam run demo/survey/survey.toml --out demo/results

quick: .venv/installed-dev
	$(BIN)/python -m pytest -n auto --dist worksteal -m quick

# Neighbouring tests go to one worker, so that they share their fixtures.
test: .venv/installed-dev
	$(BIN)/python -m pytest -n auto --dist worksteal

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

lowest: .venv/installed-dev
	UV=$(BIN)/uv PYTHON=$(PYTHON) bash .ci/lowest

windows: .venv/installed-dev
	UV=$(BIN)/uv bash .ci/windows

docs: .venv/installed-dev
	$(BIN)/python docs/build.py

benchmark: .venv/installed-dev
	$(BIN)/python -m benchmarks

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@ .venv/installed
