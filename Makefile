PYTHON ?= python3
VENV ?= .venv
CORES ?= all
BIN := $(VENV)/bin
export PATH := $(abspath $(BIN)):$(PATH)

.PHONY: run install test lint schema lock images

run: install
	$(BIN)/snakemake --cores $(CORES)

install: $(VENV)/.installed

# Compiled bytecode keeps the start-up of each job short.
$(VENV)/.installed: envs/requirements.lock pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "mortflow needs Python 3.11 or later. Name one with: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --no-deps -r envs/requirements.lock
	$(BIN)/python -m pip install --quiet --no-deps --no-build-isolation -e .
	$(BIN)/python -m compileall -q workflow/mortflow
	touch $@

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/snakefmt --check Snakefile workflow/rules
	$(BIN)/snakemake --lint

test: lint
	$(BIN)/pytest --numprocesses auto --dist loadgroup

schema: install
	$(BIN)/python -c 'import yaml; from mortflow.config import Study; print(yaml.safe_dump(Study.model_json_schema(), sort_keys=False, default_flow_style=None), end="")' \
		> workflow/schemas/config.schema.yaml

# Needs uv.
lock:
	uv pip compile pyproject.toml --all-extras --universal --python-version 3.11 --no-header --no-annotate \
		--quiet --output-file envs/requirements.lock

# Needs Graphviz.
images: run
	mkdir -p docs/images
	$(BIN)/snakemake --rulegraph | tred | dot -Tsvg -Gnodesep=0.15 -Granksep=0.3 > docs/images/rules.svg
	$(BIN)/python -c 'from PIL import Image; [Image.open(f"results/demo/figures/{n}.png").reduce(2).quantize(128).save(f"docs/images/{n}.png") for n in ("point_errors", "fan_life_expectancy")]'
