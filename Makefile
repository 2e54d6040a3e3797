PYTHON ?= python3
PROFILE ?= quick
REPORTED := wang2019 li2014 yu2008 nguyen2013 zhang2014 benchmark sensitivity time-to-target
BIN := .venv/bin
READY := .venv/ready

.PHONY: reproduce report test test-lowest lint lab

reproduce: $(READY)
	$(BIN)/python -m irpkit reproduce --profile $(PROFILE)

report: PROFILE = report
report: $(READY)
	$(BIN)/python -m irpkit reproduce $(REPORTED) --profile $(PROFILE) --output figures

test: $(READY)
	$(BIN)/python -m pytest -n 2 --dist worksteal

test-lowest: BIN = .venv/lowest/bin
test-lowest:
	$(PYTHON) -m venv --clear .venv/lowest
	grep -oE '[a-z]+>=[0-9.]+' pyproject.toml | sed 's/>=/==/' > .venv/lowest/pins.txt
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -c .venv/lowest/pins.txt -e '.[dev]'
	$(BIN)/python -m pytest -n 2 --dist worksteal

lint: $(READY)
	$(BIN)/python -m ruff check .
	$(BIN)/python -m ruff format --check .
	$(BIN)/python -m mypy

lab: $(READY)
	$(BIN)/python -m irpkit lab

$(READY): pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "irpkit needs Python 3.11+")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt -e '.[dev]'
	touch $@
