PYTHON ?= python3
BIN := .venv/bin

# Without bytecode, each process that a test starts would spend a second compiling our source.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint pytest bench audit docs gallery

demo: .venv/installed  ## Install into .venv and solve the paper's game
	$(BIN)/mixnash solve src/mixnash/examples/paper.toml

test: .venv/installed-dev  ## Lint and check types, side by side with the tests
	@$(MAKE) --no-print-directory -j2 lint pytest

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

pytest: .venv/installed-dev
	$(BIN)/pytest -q -n 2 --dist worksteal

bench: .venv/installed-dev  ## Measure every speed and memory target
	$(BIN)/python -m benchmarks

audit: .venv/installed-dev  ## Run the slow tests too, and search at length for false certificates and failing commands
	MIXNASH_THOROUGH=1 $(BIN)/pytest -q -n 2 --dist worksteal
	$(BIN)/python -m audit
	$(BIN)/python -m audit.commands --jobs 2

docs: .venv/installed-docs  ## Build the manual; open site/index.html
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env --conf-dir docs . site

gallery: .venv/installed  ## Write the gallery, and draw the pictures of new examples
	$(BIN)/python scripts/gallery.py

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q --no-compile -e ".[dev]"
	touch $@ .venv/installed

.venv/installed-docs: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e ".[docs]"
	touch $@ .venv/installed
