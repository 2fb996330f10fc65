PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint

demo: .venv/has-product
	$(BIN)/daq demo --exit

# The tests start hundreds of commands, and each would otherwise compile the source and start a thread per core.
test: .venv/has-tests
	$(BIN)/python -m compileall -q daq drivers simulators
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n auto --dist worksteal

lint: .venv/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(BIN)/pip:
	@echo "Installing into .venv. This takes a minute or two, the first time only."
	$(PYTHON) -m venv .venv

.venv/has-product: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/has-tests: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[test]'
	touch $@ .venv/has-product

.venv/has-lint: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[test,lint]'
	touch $@ .venv/has-tests .venv/has-product
