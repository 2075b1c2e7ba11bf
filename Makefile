BIN := .venv/bin
# A conda environment's R is found through PATH.
export PATH := $(CURDIR)/$(BIN):$(PATH)

PCBRIDGE_SHARED ?= ../shared
# Without R, the examples run on the native engine.
ENGINE = $$($(BIN)/pcbridge doctor >/dev/null || echo --engine native)
SACHS ?= $(PCBRIDGE_SHARED)/data/sachs.tsv

.PHONY: demo test lint setup figures benchmarks

demo: setup
	$(BIN)/python examples/quick_start.py
	@if [ -f "$(SACHS)" ]; then echo; $(BIN)/python examples/sachs.py "$(SACHS)" $(ENGINE); \
	else echo "\nThe paper's Sachs analysis needs its data: see docs/paper.md."; fi

test:
	@bash scripts/setup.sh --test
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
	$(BIN)/python benchmarks/untidy.py
	$(BIN)/python benchmarks/against_release.py
