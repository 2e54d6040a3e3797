PYTHON ?= python3
PROFILE ?= quick
NOTEBOOKS ?= wang2019 li2014 yu2008 zhang2014 nguyen2013 classic-irp uncertain-demand benchmark sensitivity time-to-target
ARCHIVED = $(patsubst figures/%/README.md,%,$(wildcard figures/*/README.md))
BIN := .venv/bin
READY := .venv/ready

# Container images often set this. Then each worker and each kernel would translate all of irpkit anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: reproduce report tables test test-lowest test-wine lint lab

reproduce: $(READY)
	$(BIN)/python -m irpkit reproduce --profile $(PROFILE)

report: $(READY)
	$(BIN)/python -m irpkit reproduce $(NOTEBOOKS) --profile report --output figures --archive update
	$(MAKE) tables

tables: $(READY)
	$(BIN)/python -m irpkit reproduce $(filter $(NOTEBOOKS),$(ARCHIVED)) --profile report --output figures --archive only
	$(BIN)/python tests/test_docs.py

test: $(READY)
	$(BIN)/python -m irpkit compile
	$(BIN)/python -m pytest -n 2 --dist worksteal

test-lowest: BIN = .venv/lowest/bin
test-lowest:
	$(PYTHON) -m venv --clear .venv/lowest
	grep -oE '[a-z0-9-]+>=[0-9.]+' pyproject.toml | sed 's/>=/==/' > .venv/lowest/pins.txt
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -c .venv/lowest/pins.txt -e '.[dev]'
	$(BIN)/python -m pytest -n 2 --dist worksteal

test-wine: $(READY)
	tests/wine.sh -m irpkit compile
	tests/wine.sh -m pytest -n 2 --dist worksteal

lint: $(READY) node_modules/ready
	$(BIN)/python -m ruff check .
	$(BIN)/python -m ruff format --check .
	$(BIN)/python -m mypy
	node_modules/.bin/eslint irpkit/livemap/js
	node_modules/.bin/prettier --check --log-level warn irpkit/livemap/js

lab: $(READY)
	$(BIN)/python -m irpkit lab

node_modules/ready: package.json package-lock.json
	npm ci --silent --no-audit --no-fund
	touch $@

$(READY): pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "irpkit needs Python 3.11+")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt -e '.[dev]'
	touch $@
