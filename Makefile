# Each target first makes its own environment, with the versions in requirements.lock.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check

.PHONY: demo test lint check-wheel docs pictures benchmarks accuracy lock

demo: $(VENV)/.base
	$(BIN)/beatprint demo

test: $(VENV)/.dev
	$(BIN)/pytest

lint: $(VENV)/.dev .ci/js/node_modules/.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	.ci/js/node_modules/.bin/eslint --config .ci/js/eslint.config.mjs pipeline/beatprint/reports/templates

check-wheel: $(VENV)/.dev
	bash .ci/check-wheel $(BIN)/python

docs: $(VENV)/.dev
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict

pictures: $(VENV)/.dev
	$(BIN)/python docs/scripts/pictures.py

benchmarks: $(VENV)/.benchmarks
	$(BIN)/python benchmarks/speed.py
	$(BIN)/python benchmarks/trends.py

accuracy: $(VENV)/.benchmarks
	$(BIN)/python benchmarks/accuracy.py
	$(BIN)/python benchmarks/measures.py
	$(BIN)/python benchmarks/protocol.py

lock: $(BIN)/python
	$(INSTALL) uv
	$(BIN)/uv pip compile pyproject.toml --quiet --extra dev --universal --python-version 3.11 --no-annotate \
		--custom-compile-command "make lock" --output-file requirements.lock

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "beatprint needs Python 3.11 or later: try make PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.base: pyproject.toml requirements.lock | $(BIN)/python
	$(INSTALL) --constraint requirements.lock --editable .
	@touch $@

$(VENV)/.dev $(VENV)/.benchmarks: $(VENV)/.%: pyproject.toml requirements.lock | $(BIN)/python
	$(INSTALL) --constraint requirements.lock --editable ".[$*]"
	@touch $@ $(VENV)/.base

.ci/js/node_modules/.installed: .ci/js/package.json .ci/js/package-lock.json
	npm ci --prefix .ci/js --silent --no-audit --no-fund --ignore-scripts
	@touch $@
