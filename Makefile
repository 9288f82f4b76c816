# Each target sets up what it needs in .venv. It takes Python 3.11 or later.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test lint soak benchmarks first-boot hardware

run: .venv/.installed
	$(BIN)/station demo $(ARGS)

test: .venv/.installed-dev
	$(BIN)/pytest --numprocesses auto --dist worksteal -m "not long" $(ARGS)

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

soak: .venv/.installed-dev
	$(BIN)/python -m benchmarks.soak $(ARGS)

benchmarks: .venv/.installed-dev
	$(BIN)/python -m benchmarks $(ARGS)

# As root, on Debian for x86-64. It installs qemu and debootstrap if they are missing.
first-boot: .venv/.installed
	$(BIN)/python -m benchmarks.first_boot $(ARGS)

hardware: .venv/.installed
	$(BIN)/python -m hardware.build

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "station needs Python 3.11 or later. Name one: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	@touch $@

.venv/.installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[dev]'
	@touch $@ .venv/.installed
