# `make` reproduces the paper, and `make test` tests. Both need only a recent Python 3.
# They install Python 3.14 and gensim from conda-forge, and the locked packages into .venv.
# With PYTHON=..., they use that interpreter instead, and DeepWalk is unavailable.
BIN := .venv/bin
# Looked up outside the checkout, where pyenv would require the version in .python-version.
BOOTSTRAP_PYTHON := $(shell cd / && python3 -c 'import sys; print(sys.executable)' 2>/dev/null)
SETUP := "$(or $(BOOTSTRAP_PYTHON),$(PYTHON),python3)" scripts/setup_environment.py --python "$(PYTHON)"
# Three workers keep two cores busy, as tests often wait for a kernel or for DVC.
# They start hundreds of Pythons, which share their bytecode even where a system has turned that off.
PYTEST := OPENBLAS_NUM_THREADS=1 PYTHONDONTWRITEBYTECODE= \
	$(BIN)/pytest --numprocesses 3 --dist load --maxschedchunk 1

.PHONY: all everything site test quick lint setup setup-site

all: setup
	@$(BIN)/python -m compendium.pipeline.make

everything: setup
	@$(SETUP) --extra benchmark
	@$(BIN)/python -m compendium.pipeline.make --everything

site: setup-site
	@$(BIN)/python -m docs.site

test: setup
	$(PYTEST)

# Omits tests/integration, tests/notebooks and the unit tests that are marked slow.
quick: setup
	$(PYTEST) -m "not slow"

lint: setup
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy

setup:
	@$(SETUP)
	@# DVC requires a git repository, which a downloaded archive is not.
	@test -e .git || $(BIN)/dvc config --local core.no_scm true

setup-site: setup
	@$(SETUP) --extra site
