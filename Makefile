PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PYTEST := OPENBLAS_NUM_THREADS=1 OPENCV_FOR_THREADS_NUM=1 LP_NUM_THREADS=1 $(BIN)/pytest

.PHONY: demo test lint install bench

demo: $(VENV)/.installed
	$(BIN)/bt-grasp run fetch-cup $(ARGS)

test: $(VENV)/.installed-dev
	$(PYTEST) -m "not realtime" --numprocesses 2 --dist loadgroup
	$(PYTEST) -m realtime

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Measures and writes the tables of docs/benchmarks.md and the README. ONLY="speed tasks" names some.
JOBS ?= 2
bench: $(VENV)/.installed
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt --editable '.[bench,franka,fuzz,serve]'
	$(BIN)/python benchmarks/harness.py --jobs $(JOBS) $(ONLY)

install: $(VENV)/.installed

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt --editable .
	touch $@

$(VENV)/.installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt --editable '.[dev]'
	touch $@ $(VENV)/.installed
