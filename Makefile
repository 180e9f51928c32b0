PYTHON ?= python3
BIN := .venv/bin
WORKERS ?= 4
# Test files that are run after the others, by themselves.
ALONE ?=

.PHONY: demo test lint benchmarks mutation reference

demo: .venv/installed
	$(BIN)/rotorbench demo

# Four workers suit two cores: the tests that run in real time mostly wait.
# The tests start hundreds of processes, which would each compile the source if Python may not write bytecode.
test: .venv/installed-dev
	$(BIN)/python -m compileall -q rotorbench reports sequences signal_files rig vibration hil_sim benchmarks
	$(BIN)/pytest -n $(WORKERS) --dist worksteal $(addprefix --ignore=,$(ALONE))
	$(if $(ALONE),$(BIN)/pytest $(ALONE))

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmarks: .venv/installed-dev
	$(BIN)/python -m benchmarks

reference: .venv/installed
	$(BIN)/python docs/reference/generate.py

# mutmut goes beside the environment, not into it.
mutation: .venv/installed-dev
	$(BIN)/pip install --quiet --upgrade --target .venv/mutmut 'mutmut==3.10.*'
	PYTHONPATH=.venv/mutmut $(BIN)/python -m benchmarks.mutation

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@ .venv/installed
