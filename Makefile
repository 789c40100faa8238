PYTHON ?= python3
BIN = .venv/bin

.PHONY: demo test lint bench

demo: .venv/.installed
	$(BIN)/bessctl demo diesel-off

# Many tests wait on the clock, so one worker more than there are cores keeps them busy.
test: .venv/.installed-dev
	$(BIN)/pytest -n $$(($$(nproc) + 1)) --dist worksteal

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# `make bench ONLY="loop series"` runs some of them.
bench: .venv/.installed-bench
	$(BIN)/python -m tests.benchmarks.run $(ONLY)

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check -c constraints.txt -e .
	touch $@

.venv/.installed-%: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check -c constraints.txt -e '.[dev,$*]'
	touch $@ .venv/.installed
