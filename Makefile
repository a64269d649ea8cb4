PYTHON ?= python3
BIN = .venv/bin

.PHONY: serve test lint docs reference pictures benchmarks

serve test:
	$(PYTHON) run.py $@ $(ARGS)

lint: .venv/with-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

docs: .venv/with-docs
	$(BIN)/zensical build --clean --strict

reference pictures: .venv/with-test
	$(BIN)/python -m docs.scripts.$@

benchmarks: .venv/with-test .venv/with-bench
	$(BIN)/python -m benchmarks.selection
	$(BIN)/python -m benchmarks.latency
	$(BIN)/python -m benchmarks.navigation
	$(BIN)/python -m benchmarks.simulation
	$(BIN)/python -m benchmarks.realism
	$(BIN)/python -m benchmarks.wells
	$(BIN)/python -m benchmarks.holes
	$(BIN)/python -m benchmarks.properties
	$(BIN)/python -m benchmarks.recommended
	$(BIN)/python -m benchmarks.conditioning
	$(BIN)/python -m benchmarks.steered_selection
	$(BIN)/python -m benchmarks.plausibility
	$(BIN)/python -m benchmarks.fitting
	$(BIN)/python -m benchmarks.tuning
	$(BIN)/python -m benchmarks.large_ensemble
	$(BIN)/python -m benchmarks.simulators
	$(BIN)/python -m benchmarks.scaling
	$(BIN)/python -m benchmarks.generators
	$(BIN)/python -m benchmarks.validation
	$(BIN)/python -m benchmarks.sweeps
	$(BIN)/python -m benchmarks.reading
	$(BIN)/python -m benchmarks.rasters
	$(BIN)/python -m benchmarks.room
	$(BIN)/python -m benchmarks.starting
	$(BIN)/python -m benchmarks.growth

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Needs Python 3.11 or newer: make PYTHON=...")'
	$(PYTHON) -m venv .venv

.venv/with-test .venv/with-lint .venv/with-docs .venv/with-bench: .venv/with-%: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --editable '.[$*]'
	@touch $@ .venv/with-app
