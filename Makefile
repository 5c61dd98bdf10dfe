PYTHON ?= python3
CORES ?= 8
BIN := .venv/bin
SNAKEMAKE := $(BIN)/snakemake --cores $(CORES)
# More workers than two cores, since the tests of clusters mostly wait.
PARALLEL := --numprocesses 3 --dist loadfile --no-loadscope-reorder
STUDIES := $(basename $(notdir $(filter-out config/config.yaml,$(wildcard config/*.yaml)))) config

.PHONY: all env test test-oldest lint report reference benchmark keywords pins

all: env
	@$(BIN)/fourier-control run --cores $(CORES)

env: .venv/installed

.venv/installed: envs/requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Python 3.11 or later is needed: make PYTHON=...")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --requirement envs/requirements.txt --editable .
	touch $@

test: env
	$(BIN)/pytest $(PARALLEL) $(PYTEST_ARGS)

# With each dependency at its lower bound in pyproject.toml.
test-oldest:
	$(PYTHON) -m venv --clear .venv-oldest
	.venv-oldest/bin/python -m pip install --quiet --editable '.[dev]' \
		$$(sed -n 's/^    "\([^[>]*\).*>=\([0-9.]*\).*/\1==\2/p' pyproject.toml)
	.venv-oldest/bin/pytest $(PARALLEL) $(PYTEST_ARGS)

lint: env
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	$(BIN)/snakefmt --check Snakefile workflow
	$(BIN)/snakemake --lint
	$(BIN)/clang-format --dry-run --Werror native/*/* benchmarks/*.cpp tests/reference/random_models/*.?pp

report: all
	$(SNAKEMAKE) --report report.html

reference: env
	for study in $(STUDIES); do $(BIN)/fourier-control run reference --cores $(CORES) --configfile config/$$study.yaml || exit 1; done

benchmark: env
	$(BIN)/python -m pip install --quiet --requirement envs/peers.txt
	$(BIN)/python -m benchmarks $(PARTS)

# After a change of src/fourier_control/settings/keys.py.
keywords: env
	$(BIN)/python tools/keywords.py

# After a change of the dependencies in pyproject.toml.
pins:
	$(PYTHON) -m venv --clear .venv
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	$(BIN)/python -m pip freeze --exclude-editable > envs/requirements.txt
