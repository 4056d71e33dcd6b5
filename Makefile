PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test bench audit gallery

demo: .venv/installed  ## Install into .venv and solve the paper's game
	$(BIN)/mixnash solve src/mixnash/examples/paper.toml

test: .venv/installed-dev  ## Lint, check types and run the tests
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/pytest -q -n 2

bench: .venv/installed-dev  ## Measure every speed and memory target
	$(BIN)/python -m benchmarks

audit: .venv/installed-dev  ## Search at length for false certificates and failing commands
	$(BIN)/python -m audit
	$(BIN)/python -m audit.commands --jobs 2

gallery: .venv/installed  ## Write the gallery, and draw the pictures of new examples
	$(BIN)/python scripts/gallery.py

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e ".[dev]"
	touch $@ .venv/installed
