PYTHON ?= python3
BIN := .venv/bin
PIP_INSTALL := $(BIN)/pip install --quiet --constraint envs/constraints.txt --editable
RUNNABLE := .venv/.runnable
INSTALLED := .venv/.installed

.PHONY: install demo test test-slow lint docs constraints

install: $(INSTALLED)

# The demo does without the tools for testing.
$(RUNNABLE): pyproject.toml envs/constraints.txt
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("whenwhere needs Python 3.11 or later: make PYTHON=python3.11")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(PIP_INSTALL) .
	@touch $@

$(INSTALLED): $(RUNNABLE)
	$(PIP_INSTALL) '.[dev]'
	@touch $@

demo: $(RUNNABLE)
	@$(BIN)/whenwhere run --cores 2

test: $(INSTALLED)
	$(BIN)/pytest --quiet --numprocesses 2 --dist worksteal -m 'not slow'

test-slow: $(INSTALLED)
	$(BIN)/pytest --quiet --numprocesses 2 --dist loadfile -m slow

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/snakefmt --check Snakefile workflow
	$(BIN)/snakemake --lint

docs: $(INSTALLED)
	$(BIN)/mkdocs build --strict

# Pins what .venv holds now. Upgrade there first.
constraints:
	$(BIN)/pip freeze --exclude-editable | sed -E 's/^(torch==[0-9.]+).*/\1/' > envs/constraints.txt
