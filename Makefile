PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
LOWEST := $(VENV)-lowest
# Between them, these use every dependency.
SHORT_TESTS := temporal_algebra tests/cli tests/markov/test_numbers.py \
	tests/reporting/test_plots.py tests/studies/test_workers.py

.PHONY: demo test test-lowest lint peers

demo: $(VENV)/installed
	$(BIN)/temporal-algebra analyze examples/cooling.dft -t 1000

test: $(VENV)/installed-dev
	$(BIN)/python -m pytest -q -n 2

# A dependency can hang in compiled code, where only the fault handler can end the test.
test-lowest: $(LOWEST)/installed
	$(LOWEST)/bin/python -m pytest -q --disable-warnings \
		-o faulthandler_timeout=120 -o faulthandler_exit_on_timeout=true $(SHORT_TESTS)

# Not a part of `test`, since Storm has no wheel for some platforms.
peers: $(VENV)/installed-dev
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --only-binary stormpy -e ".[peers]"
	$(BIN)/python -c "import stormpy.dft"

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -e .
	touch $@

$(VENV)/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -e ".[dev]"
	touch $@ $(VENV)/installed

$(LOWEST)/installed: pyproject.toml .ci/lowest_versions.py
	$(PYTHON) -m venv --clear $(LOWEST)
	$(LOWEST)/bin/python .ci/lowest_versions.py > $(LOWEST)/pins.txt
	$(LOWEST)/bin/python -m pip install --quiet --disable-pip-version-check --only-binary :all: \
		-r $(LOWEST)/pins.txt -e . "pytest>=9" hypothesis
	touch $@
