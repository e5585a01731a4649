PYTHON ?= python3
BIN := .venv/bin
UV := $(BIN)/uv
ONE_THREAD := OPENBLAS_NUM_THREADS=1 POLARS_MAX_THREADS=1

.PHONY: setup compiled demo test test-quick lint bench bench-quick docs pins

setup: .venv/installed

.venv/installed: pyproject.toml setup.py requirements.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "taskplan needs Python 3.11 or later: make PYTHON=python3.11")'
	test -x $(UV) || { $(PYTHON) -m venv .venv && $(BIN)/python -m pip install --quiet $$(grep '^uv==' requirements.txt); }
	$(UV) pip install --quiet --python $(BIN)/python --requirement requirements.txt --editable .
	$(BIN)/python .ci/link_folders.py
	$(BIN)/python -c 'from taskplan.models.solver.solve import warm_up; warm_up()'
	touch $@

demo: setup
	$(BIN)/taskplan demo demo
	@echo "  (taskplan is $(BIN)/taskplan; or first: source $(BIN)/activate)"

# The tests start many processes, and each would compile the source anew where Python is told to keep no bytecode.
compiled: setup
	$(BIN)/python -m compileall -q flows models schemas tasks taskplan

test: compiled
	$(ONE_THREAD) $(BIN)/pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder

test-quick: compiled
	$(ONE_THREAD) $(BIN)/pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder -m "not (prefect or browser or slow)"

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: setup
	$(BIN)/python -m benchmarks.solver

bench-quick: setup
	$(BIN)/python -m benchmarks.solver --quick

docs: setup
	$(BIN)/python -m docs.generate

# Names and versions only: a lock file would also name the hosts that they came from.
pins:
	$(UV) pip compile --quiet pyproject.toml --extra dev --extra bench --extra postgresql --extra mariadb --universal --python-version 3.11 --no-header --no-annotate --output-file requirements.txt
