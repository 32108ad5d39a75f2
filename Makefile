PYTHON ?= python3
VENV ?= .venv
CORES ?= all
BIN := $(VENV)/bin
export PATH := $(abspath $(BIN)):$(PATH)

.PHONY: run install tools quick test lint schema lock lowest images

run: install
	@$(BIN)/mortflow run --configfile config/demo.yaml --cores $(CORES)

install: $(VENV)/.installed
tools: $(VENV)/.tools

# Compiled bytecode keeps the start-up of each job short.
$(VENV)/.installed: envs/requirements.lock pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "mortflow needs Python 3.11 or later. Name one with: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --no-deps -r envs/requirements.lock
	$(BIN)/python -m pip install --quiet --no-deps --no-build-isolation -e .
	$(BIN)/python -m compileall -q workflow/mortflow
	touch $@

$(VENV)/.tools: $(VENV)/.installed envs/development.lock
	$(BIN)/python -m pip install --quiet --no-deps -r envs/development.lock
	touch $@

lint: tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/snakefmt --check Snakefile workflow/Snakefile workflow/rules
	$(BIN)/snakemake --lint

quick: lint
	MORTFLOW_REFERENCE_DIR= $(BIN)/pytest --numprocesses auto --dist loadgroup -m "not workflow and not slow" -q -rfE --disable-warnings

test: lint
	$(BIN)/pytest --numprocesses auto --dist loadgroup

schema: install
	$(BIN)/python -c 'import yaml; from mortflow.config import Study; print(yaml.safe_dump(Study.model_json_schema(), sort_keys=False, default_flow_style=None), end="")' \
		> workflow/schemas/config.schema.yaml

# Needs uv. What a run needs is pinned to the same versions as in the tests.
COMPILE := uv pip compile pyproject.toml --universal --python-version 3.11 --no-header --no-annotate --quiet
lock:
	$(COMPILE) --all-extras --output-file envs/development.lock
	$(COMPILE) --extra build --extra cluster --constraint envs/development.lock --output-file envs/requirements.lock

# Needs uv. The readers and the general method, on the lowest version of each library that is allowed.
lowest:
	uv venv --quiet --clear $(VENV)-lowest
	uv pip install --quiet --python $(VENV)-lowest --resolution lowest-direct --only-binary :all: --no-binary connection-pool -r pyproject.toml
	uv pip install --quiet --python $(VENV)-lowest --no-deps -e .
	uv pip install --quiet --python $(VENV)-lowest hypothesis odfpy openpyxl pytest xlwt
	$(VENV)-lowest/bin/pytest -m "not workflow" -q tests/data tests/functional

# Needs Graphviz and Chromium.
images: tools run
	$(BIN)/snakemake --configfile config/demo.yaml --rulegraph | tred | dot -Tsvg -Gnodesep=0.15 -Granksep=0.3 > docs/images/rules.svg
	$(BIN)/python -m benchmarks.picture docs/images/report.png
	$(BIN)/python -m benchmarks.tour_pictures
