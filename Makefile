PYTHON ?= python3
BIN := .venv/bin

.PHONY: lab test test-oldest lint

lab: .venv/lab.installed
	$(BIN)/imputekit lab $(ARGS)

test: .venv/test.installed
	$(BIN)/python -m pytest -n 2 --dist loadfile $(ARGS)

test-oldest:
	$(PYTHON) -m scripts.check_oldest $(ARGS)

lint: .venv/test.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

.venv/%.installed: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "imputekit needs Python 3.11 or newer: pass PYTHON=python3.11 to make")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@
