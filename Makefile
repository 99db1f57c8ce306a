PYTHON ?= python3
OLDEST_PYTHON ?= /usr/bin/python3
VENV ?= .venv
OLDEST = .venv-oldest
BIN = $(VENV)/bin
INSTALL = $(BIN)/uv pip install -q --python
PYTEST = pytest -q -n auto --maxprocesses 4 --dist loadfile

# uv compiles nothing as it installs, so each process that a test starts would do so again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-oldest mutants proofs lint docs bench

demo: $(VENV)/.base
	$(BIN)/fuzzc run examples/mean_spending.fz --input db=examples/data/visits.csv

test: $(VENV)/.test
	$(BIN)/$(PYTEST)

# Reading and the ledger lean hardest on the details of Python, Arrow and NumPy.
test-oldest: $(OLDEST)/.test
	$(OLDEST)/bin/python -V
	$(OLDEST)/bin/$(PYTEST) tests/readers tests/ledger

mutants: $(VENV)/.test
	$(BIN)/python -m tests.evidence.mutation $(ARGS)

# This alone needs Coq: Debian's coq and libcoq-interval.
proofs: $(VENV)/.test
	cd proofs && coq_makefile -f _CoqProject -o Makefile.coq && $(MAKE) -f Makefile.coq
	$(BIN)/pytest -q tests/proofs/with_coq.py

lint: $(VENV)/.test $(VENV)/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: $(VENV)/.docs
	$(BIN)/mkdocs build --strict

# OpenDP pins its own version of Polars, so the benchmarks get an environment of their own.
bench: VENV = .venv-bench
bench:
	$(MAKE) VENV=$(VENV) $(VENV)/.bench
	$(BIN)/python -m benchmarks $(ARGS)

$(VENV)/.uv:
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install -q uv
	touch $@

$(VENV)/.base: pyproject.toml $(VENV)/.uv
	$(INSTALL) $(BIN)/python -e .
	touch $@

$(VENV)/.test $(VENV)/.lint $(VENV)/.docs $(VENV)/.bench: $(VENV)/.%: $(VENV)/.base
	$(INSTALL) $(BIN)/python -e '.[$*]'
	touch $@

# Each dependency is held at the lowest version that pyproject.toml allows.
$(OLDEST)/.test: pyproject.toml $(VENV)/.uv
	$(BIN)/uv venv -q --clear --python $(OLDEST_PYTHON) $(OLDEST)
	$(BIN)/uv pip compile -q --python $(OLDEST)/bin/python --resolution lowest-direct --no-deps \
		pyproject.toml -o $(OLDEST)/lowest.txt
	$(INSTALL) $(OLDEST)/bin/python -c $(OLDEST)/lowest.txt -e '.[test]'
	touch $@
