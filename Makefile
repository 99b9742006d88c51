PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
WORKERS ?= 2
# pip installs everything, unless you name the quicker uv: make test UV=uv
INSTALL := $(if $(UV),$(UV) pip install --python $(BIN)/python,$(BIN)/python -m pip install) --quiet

.PHONY: run install test lint bench pictures options lock

run: $(VENV)/.run
	$(BIN)/edgdash serve

install: $(VENV)/.dev

test: $(VENV)/.dev
	$(BIN)/pytest --numprocesses $(WORKERS)

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/hadolint Dockerfile
	$(BIN)/check-jsonschema --builtin-schema vendor.compose-spec compose.yaml

bench: $(VENV)/.dev
	$(INSTALL) --constraint requirements-dev.txt --editable '.[bench]'
	$(BIN)/python -m benchmarks $(ONLY)

# Needs Chromium. Retakes the pictures in the manual.
pictures: $(VENV)/.dev
	$(BIN)/python -m docs.take_pictures

# Rewrites the manual's tables of options from their declarations.
options: $(VENV)/.dev
	$(BIN)/python -m docs.write_options

# Needs uv. Add --upgrade to move the pins.
lock:
	uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate pyproject.toml -o requirements.txt
	uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate pyproject.toml --extra cluster --constraint requirements.txt -o requirements-cluster.txt
	uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate pyproject.toml --extra dev --constraint requirements-cluster.txt -o requirements-dev.txt

$(VENV)/.run: requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("edgdash needs Python 3.11 or later; try: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(if $(UV),--without-pip) $(VENV)
	$(INSTALL) --requirement requirements.txt
	$(INSTALL) --no-deps --editable .
	touch $@

$(VENV)/.dev: $(VENV)/.run requirements-dev.txt
	$(INSTALL) --requirement requirements-dev.txt
	touch $@
