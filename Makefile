# Every target sets up what it needs. Override the interpreter with `make PYTHON=/path/to/python`.
VENV := .venv
DEEP := .venv-deep
LOWEST := .venv-lowest
BIN := $(VENV)/bin
# The tests start many Python processes, and each would compile the source anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test quick lint test-deep test-lowest bench clean

demo: $(VENV)/.installed
	$(BIN)/sirenflow demo

test: lint
	scripts/test-tools.sh
	$(BIN)/pytest -n auto --maxprocesses 4 --dist loadfile -m "not deep"

QUICK := -n auto --maxprocesses 4 --dist loadfile -m "not (slow or kafka or browser or wheel or deep)"

quick: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/pytest -q $(QUICK)

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/pyright
	$(BIN)/lint-imports

# torch is a large download, so training has an environment and a target of its own.
test-deep: $(DEEP)/.installed
	$(DEEP)/bin/pytest -m deep

test-lowest: $(VENV)/.installed-dev
	mkdir -p build && $(BIN)/python scripts/lowest_versions.py > build/lowest.txt
	PYTHON="$(PYTHON)" PIP_CONSTRAINT=build/lowest.txt scripts/install.sh $(LOWEST) '.[dev]'
	NUMBA_CACHE_DIR=$(abspath $(LOWEST))/compiled $(LOWEST)/bin/pytest -q $(QUICK)

bench: $(VENV)/.installed-dev
	$(BIN)/python -m benchmarks $(ONLY)

clean:
	rm -rf $(VENV) $(DEEP) $(LOWEST) build dist *.egg-info

$(VENV)/.installed: pyproject.toml
	PYTHON="$(PYTHON)" scripts/install.sh $(VENV) .
	touch $@

$(VENV)/.installed-dev: pyproject.toml
	PYTHON="$(PYTHON)" scripts/install.sh $(VENV) '.[dev]'
	touch $@ $(VENV)/.installed

$(DEEP)/.installed: pyproject.toml
	PYTHON="$(PYTHON)" scripts/install.sh $(DEEP) '.[dev,deep]'
	touch $@
