PYTHON ?= python3
BIN := .venv/bin
# Without Java the rest still works, and the tests that need it say that they were skipped.
MAVEN := $(if $(and $(shell command -v mvn),$(shell command -v javac)),cd client/neo4j && mvn --batch-mode --quiet,@echo "Skipped for want of Maven or a JDK: mvn")

.PHONY: demo demo-neo4j test kernels lint lint-python lint-java format stubs manual bench

demo: .venv-demo/installed
	.venv-demo/bin/python examples/demo.py

demo-neo4j: .venv-neo4j/installed
	.venv-neo4j/bin/python -m examples.neo4j_demo

# Three workers suit two cores, since many tests wait for a server.
test:
	$(MAKE) --jobs 3 --output-sync --no-print-directory kernels lint
	PATH="$(CURDIR)/$(BIN):$$PATH" $(BIN)/pytest -q -rfEs -n 3 --dist loadgroup

kernels: .venv/installed
	$(BIN)/minsum compile

lint: lint-python lint-java

lint-python: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/buf lint proto
	$(BIN)/buf format --diff --exit-code proto
	$(BIN)/buf breaking proto --against proto/released.binpb
	$(BIN)/python scripts/generate_stubs.py --check
	$(BIN)/hadolint Dockerfile client/neo4j/Dockerfile
	$(BIN)/docker-compose --profile neo4j config -q

lint-java:
	rm -rf client/neo4j/target/classes
	$(MAVEN) --activate-profiles lint package

format: .venv/installed
	$(BIN)/ruff check --fix .
	$(BIN)/ruff format .
	$(BIN)/buf format --write proto
	$(MAVEN) spotless:apply

stubs: .venv/installed
	$(BIN)/python scripts/generate_stubs.py

manual: .venv/installed
	$(BIN)/python scripts/manual.py

bench: .venv-bench/installed
	.venv-bench/bin/python -m benchmarks $(ARGS)

.venv/installed: PACKAGES := '.[test]'
.venv-demo/installed: PACKAGES := .
.venv-neo4j/installed: PACKAGES := '.[bolt]' psutil
.venv-bench/installed: PACKAGES := '.[bench,bolt,ladybug,mpi]' mpich
%/installed: pyproject.toml
	$(PYTHON) -m venv $*
	$*/bin/pip install --quiet --no-compile --editable $(PACKAGES)
	touch $@
