PYTHON ?= python3
VENV ?= .venv
# Most tests wait for timeouts rather than compute.
WORKERS ?= 4
BIN := $(VENV)/bin
# The tests start a thousand processes, which should not each compile the source.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run demo test test-long lint lint-types lint-rest helm test-cluster chaos simulate stubs manifests bench bench-queries bench-watches bench-persistence clean

## Start a grid of three hosts on ports 7400 to 7402.
run: $(VENV)/.installed
	$(BIN)/partita up

## Load the world's airports, kill a host, add a host, and read every row back.
demo: $(VENV)/.installed-demo
	$(BIN)/partita demo --key icao --affinity country "$$($(BIN)/python -c \
		'import airportsdata, pathlib; print(pathlib.Path(airportsdata.__file__).with_name("airports.csv"))')"

## Lint, type-check and test. Tests that need Go, Prometheus or root say so if they are skipped.
test: $(VENV)/.installed-all
	$(MAKE) --no-print-directory --jobs 2 lint helm
	$(BIN)/pytest -rfEs --numprocesses $(WORKERS) $(ARGS)

## The larger runs that `make test` leaves out.
test-long: $(VENV)/.installed-all
	$(BIN)/pytest -rfEs --numprocesses 2 -m long $(ARGS)

## Build Helm into build/tools, which takes a few minutes the first time.
helm: $(VENV)/.installed-dev
ifneq ($(shell command -v go),)
	$(BIN)/python -c 'from tests.cluster.tools import build_helm; build_helm()'
endif

## Install, scale, upgrade and break the chart on real Kubernetes under checked writes: in the cluster of
## ARGS="--kubeconfig FILE --image IMAGE", or else, as root, in one of its own.
test-cluster: $(VENV)/.installed-dev
	$(BIN)/python -m tests.cluster $(ARGS)

lint: lint-types lint-rest

lint-types: $(VENV)/.installed-all
	$(BIN)/mypy

lint-rest: $(VENV)/.installed-all
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/lint-imports
	$(BIN)/buf lint
	$(BIN)/buf format --diff --exit-code
	$(BIN)/python tools/stubs.py --check
ifneq ($(shell command -v go),)
	! gofmt -d tests | grep ''
	cd tests/chaos/checker && go vet ./...
else
	@echo "Skipped gofmt and go vet: Go is not installed."; test "$$CI" != true
endif

## Kill, freeze and split a real grid for 15 minutes, and check its history and memory. Needs root, Go,
## iproute2 and nftables. ARGS="--minutes N --seed S".
chaos: $(VENV)/.installed-dev
	$(BIN)/python -m tests.chaos $(ARGS)

## Run seeded simulations of the grid on a virtual clock and network.
simulate: $(VENV)/.installed-dev
	$(BIN)/python -m tests.simulation $(ARGS)

## Generate the Python and Go stubs from proto/.
stubs: $(VENV)/.installed-dev
	$(BIN)/python tools/stubs.py

## Render k8s/ from the chart.
manifests: helm
	$(BIN)/python tools/manifests.py

## Measure queries on a million documents.
bench-queries: $(VENV)/.installed-bench
	$(BIN)/python -m benchmarks.queries $(ARGS)

## Measure what a watcher costs writers, and what the near cache saves readers.
bench-watches: $(VENV)/.installed-bench
	$(BIN)/python -m benchmarks.watches $(ARGS)

## Measure durable puts against Redis Cluster, restarts and catching up. Needs redis-server and iproute2.
bench-persistence: $(VENV)/.installed-bench
	$(BIN)/python -m benchmarks.persistence $(ARGS)

## Measure against Redis Cluster. Needs redis-server.
bench: $(VENV)/.installed-bench
	$(BIN)/python -m benchmarks $(ARGS)

clean:
	rm -rf $(VENV) build dist .*_cache .hypothesis

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed; try make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	@touch $@

$(VENV)/.installed-all: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[dev,demo,bench]'
	@touch $@ $(addprefix $(VENV)/.installed,-dev -demo -bench)

$(VENV)/.installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[$*]'
	@touch $@
