# Each target works alone: it first makes the virtual environment that it needs.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint bench encodings

demo: .venv/installed
	$(BIN)/symcheck verify examples/checkout/checkout.gt examples/checkout/machines.csm

# Many tests start the command, which would compile itself each time where Python writes no bytecode.
test: .venv/installed-dev
	$(BIN)/python -m compileall -q symcheck
	$(BIN)/pytest -q -n auto --dist worksteal

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/installed-dev
	$(BIN)/python -m bench $(PARTS)

encodings: .venv/installed
	while IFS=: read -r name words; do $(BIN)/symcheck encode $$words --out encodings/worked/$$name || exit; done \
		< encodings/worked/commands.txt

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@ .venv/installed
