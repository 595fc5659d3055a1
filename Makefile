PYTHON ?= python3
SCAN ?= st-paul
OUT ?= out/$(basename $(notdir $(SCAN)))
BIN := .venv/bin

.PHONY: scan test docs lint bench versions mutants

scan: .venv/installed-core
	$(BIN)/mnpl scan "$(SCAN)" -o "$(OUT).zarr"
	$(BIN)/mnpl report "$(OUT).zarr" -o "$(OUT).html" --overwrite

# SLOW=1 adds the tests that are marked slow. Each worker has a core, so BLAS threads would only wait.
test: .venv/installed-dev
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n auto --maxprocesses 4 --dist loadfile $(if $(filter-out 0,$(SLOW)),,-m "not slow")

# The manual as a site, in out/site. A broken link or a page outside the navigation fails it.
docs: .venv/installed-dev
	$(BIN)/mkdocs build --strict

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: .venv/installed-bench
	$(BIN)/python -m benchmarks

# The lowest and the newest versions of everything. PYTHONS may name the two interpreters.
versions: .venv/installed-versions
	$(BIN)/python -m validation.platforms.versions $(PYTHONS)

# How many small deliberate errors the tests catch. It goes on from out/mutants.jsonl.
mutants: .venv/installed-mutants
	$(BIN)/python -m validation.faults.mutants status weights likelihoods kernel=60 sampler=400

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "mnpl needs Python 3.11 or newer. Name one, as in: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

# A stamp for each extra, so that pip runs again only when the dependencies change.
.venv/installed-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable ".$(if $(filter core,$*),,[$*])"
	@touch $@
