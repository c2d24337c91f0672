PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/installed

.PHONY: install demo test lint docs benchmarks

install: $(INSTALLED)

$(INSTALLED): pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable '.[dev,benches,cluster]'
	$(BIN)/python -m compileall -q phm_platform
	touch $@

demo: install
	$(BIN)/phm demo

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports
	$(BIN)/mypy

test: lint
	$(BIN)/pytest --numprocesses 2 --dist loadgroup --no-loadscope-reorder
	NUMBA_DISABLE_JIT=1 $(BIN)/pytest --numprocesses 2 phm_platform_tests/methods \
		-k "definition or direct or lasso_is_exact or follows_the_rules"

docs: install
	$(BIN)/python docs/generate.py

benchmarks: install
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable '.[peers]'
	$(BIN)/python -m benchmarks
