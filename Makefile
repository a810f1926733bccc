PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint format stubs bench

demo: .venv-demo/installed
	.venv-demo/bin/python examples/demo.py

test: lint
	$(BIN)/minsum compile
	PATH="$(CURDIR)/$(BIN):$$PATH" $(BIN)/pytest -q -rfEs -n 2 --dist loadfile

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/buf lint proto
	$(BIN)/buf format --diff --exit-code proto
	$(BIN)/buf breaking proto --against proto/released.binpb
	$(BIN)/python scripts/generate_stubs.py --check
	$(BIN)/hadolint Dockerfile
	$(BIN)/docker-compose config -q

format: .venv/installed
	$(BIN)/ruff check --fix .
	$(BIN)/ruff format .
	$(BIN)/buf format --write proto

stubs: .venv/installed
	$(BIN)/python scripts/generate_stubs.py

bench: .venv-bench/installed
	.venv-bench/bin/python -m benchmarks $(ARGS)

.venv/installed: PACKAGES := '.[test]'
.venv-demo/installed: PACKAGES := .
.venv-bench/installed: PACKAGES := '.[bench,ladybug,mpi]' mpich
%/installed: pyproject.toml
	$(PYTHON) -m venv $*
	$*/bin/pip install --quiet --editable $(PACKAGES)
	touch $@
