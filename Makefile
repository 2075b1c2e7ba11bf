BIN := .venv/bin
# A conda environment's R is found through PATH.
export PATH := $(CURDIR)/$(BIN):$(PATH)

.PHONY: demo test lint setup figures benchmarks

demo: setup
	$(BIN)/python examples/quick_start.py

test: setup
	$(BIN)/python -m pytest -n 2

lint:
	bash scripts/setup.sh --lint
	$(BIN)/python -m flake8 .
	$(BIN)/python -m black --check --quiet --diff .
	$(BIN)/python -m mypy
	Rscript scripts/lint.R

setup:
	@bash scripts/setup.sh

figures: setup
	$(BIN)/pcbridge study --paper all --out figures

benchmarks: setup
	$(BIN)/python benchmarks/engines.py
	$(BIN)/python benchmarks/scaling.py
