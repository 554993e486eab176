PYTHON ?= python3
VENV ?= .venv
# Most tests wait for timeouts rather than compute.
WORKERS ?= 4
BIN := $(VENV)/bin
# The tests start a thousand processes, which should not each compile the source.
unexport PYTHONDONTWRITEBYTECODE

# The languages whose tools this machine has.
LANGUAGES := $(if $(shell command -v go),go) $(if $(shell command -v mvn),java) $(if $(shell command -v npm),typescript)
MISSING := $(filter-out $(LANGUAGES),go java typescript)
SAY_MISSING := $(if $(MISSING),echo "Skipped $(MISSING): the tools are not installed."; test "$$CI" != true)
PROTOS := $(wildcard proto/partita/v1/*.proto)
API_IMAGE := tests/fixtures/api.binpb
JAVA := client/examples/java
TYPESCRIPT := client/examples/typescript
# These JVMs end before the optimizing compiler would pay.
BRIEF_JVM := -XX:TieredStopAtLevel=1 -XX:+UseSerialGC
MVN := MAVEN_OPTS="$(BRIEF_JVM) $$MAVEN_OPTS" mvn --batch-mode --quiet
COPY_LIBRARIES := org.apache.maven.plugins:maven-dependency-plugin:3.11.0:copy-dependencies
JAVAC := javac $(BRIEF_JVM:%=-J%) -encoding UTF-8 -proc:none -Xlint:all -Werror

.PHONY: test-clients clients client-go client-java client-typescript grpcurl api-image
.PHONY: lint-api lint-languages lint-go lint-java lint-typescript stubs-java stubs-typescript
.PHONY: run demo test test-long lint lint-types lint-rest helm test-cluster chaos simulate stubs manifests clean
.PHONY: bench bench-growth bench-chart bench-queries bench-watches bench-persistence

## Start a grid of three hosts on ports 7400 to 7402.
run: $(VENV)/.installed
	$(BIN)/partita up

## Load the world's airports, kill a host, add a host, and read every row back.
demo: $(VENV)/.installed-demo
	$(BIN)/partita demo --key icao --affinity country "$$($(BIN)/python -c \
		'import airportsdata, pathlib; print(pathlib.Path(airportsdata.__file__).with_name("airports.csv"))')"

## Lint, type-check and test. Tests that need Go, Maven, Node, Prometheus or root say so if they are skipped.
test: $(VENV)/.installed-all
	$(MAKE) --no-print-directory --jobs 2 lint helm clients
	$(BIN)/pytest -rfEs --numprocesses $(WORKERS) $(ARGS)

## The larger runs that `make test` leaves out.
test-long: $(VENV)/.installed-all clients grpcurl
	$(BIN)/pytest -rfEs --numprocesses 2 -m long $(ARGS)

## Run the examples in Go, Java and TypeScript, their exchange with Python, and grpcurl against a real grid.
test-clients: $(VENV)/.installed-dev clients grpcurl
	$(BIN)/pytest -rfEs -m '' tests/clients $(ARGS)

## Build each language's example, and its program in tests/clients.
clients: $(LANGUAGES:%=client-%)

client-go:
	go -C client/examples/go build -o dist/ .
	go -C tests/clients/go build -o dist/ .

client-java: tests/clients/java/target/Speaker.class

$(JAVA)/target/.built: $(PROTOS) $(JAVA)/pom.xml $(JAVA)/src/main/java/Example.java
	rm -rf $(JAVA)/target
	$(MVN) --file $(JAVA) $(COPY_LIBRARIES) compile
	@touch $@

tests/clients/java/target/Speaker.class: tests/clients/java/Speaker.java $(JAVA)/target/.built
	$(JAVAC) -cp '$(JAVA)/target/classes:$(JAVA)/target/dependency/*' -d $(@D) $<

client-typescript: stubs-typescript
	node_modules/.bin/tsc --project $(TYPESCRIPT)
	node_modules/.bin/tsc --project tests/clients/typescript

node_modules/.package-lock.json: package-lock.json
	npm ci --ignore-scripts --no-audit --no-fund --prefer-offline

## Build grpcurl into build/tools, which takes a minute or two the first time.
grpcurl: $(VENV)/.installed-dev
ifneq ($(shell command -v go),)
	$(BIN)/python -c 'from tests.cluster.tools import build_grpcurl; build_grpcurl()'
endif

## Build Helm into build/tools, which takes a few minutes the first time.
helm: $(VENV)/.installed-dev
ifneq ($(shell command -v go),)
	$(BIN)/python -c 'from tests.cluster.tools import build_helm; build_helm()'
endif

## Install, scale, upgrade and break the chart on real Kubernetes under checked writes: in the cluster of
## ARGS="--kubeconfig FILE --image IMAGE", or else, as root, in one of its own.
test-cluster: $(VENV)/.installed-dev
	$(BIN)/python -m tests.cluster $(ARGS)

lint: lint-types lint-languages lint-api lint-rest

lint-types: $(VENV)/.installed-all
	$(BIN)/mypy

lint-rest: $(VENV)/.installed-all
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/lint-imports

lint-api: $(VENV)/.installed-dev
	$(BIN)/buf lint
	$(BIN)/buf format --diff --exit-code
	$(BIN)/buf breaking --against $(API_IMAGE)
	$(BIN)/python tools/stubs.py --check

lint-languages: $(LANGUAGES:%=lint-%)
	@$(SAY_MISSING)

lint-go:
	! gofmt -d client/go client/examples/go tests | grep ''
	for module in client/go client/examples/go tests/clients/go tests/chaos/checker; do \
		go -C $$module vet ./... || exit; done

# Building the clients is a check too: javac -Xlint:all -Werror, and tsc in strict mode.
lint-java: client-java tools/java/target/.copied
	$(JAVAC) -Xlint:-path -cp 'benchmarks/jvm/target/dependency/*' -d benchmarks/jvm/target benchmarks/jvm/*.java
	java $(BRIEF_JVM) -cp 'tools/java/target/dependency/*' com.puppycrawl.tools.checkstyle.Main \
		-c tools/java/checkstyle.xml $(JAVA)/src benchmarks/jvm/*.java tests/clients/java/*.java

tools/java/target/.copied: tools/java/pom.xml benchmarks/jvm/pom.xml
	rm -rf $(@D) benchmarks/jvm/target
	$(MVN) --file tools/java $(COPY_LIBRARIES)
	@touch $@

lint-typescript: client-typescript
	node_modules/.bin/biome ci --error-on-warnings --colors=off

## Kill, freeze and split a real grid for 15 minutes, and check its history and memory. Needs root, Go,
## iproute2 and nftables. ARGS="--minutes N --seed S".
chaos: $(VENV)/.installed-dev
	$(BIN)/python -m tests.chaos $(ARGS)

## Run seeded simulations of the grid on a virtual clock and network.
simulate: $(VENV)/.installed-dev
	$(BIN)/python -m tests.simulation $(ARGS)

## Generate the stubs from proto/. Python's and Go's are committed; the others go beside their examples.
stubs: $(VENV)/.installed-dev $(patsubst %,stubs-%,$(filter-out go,$(LANGUAGES)))
	$(BIN)/python tools/stubs.py
	@$(SAY_MISSING)

stubs-java:
	rm -rf $(JAVA)/target
	$(MVN) --file $(JAVA) generate-sources

stubs-typescript: $(VENV)/.installed-dev node_modules/.package-lock.json
	$(BIN)/buf generate --template $(TYPESCRIPT)/buf.gen.yaml

## Take proto/ as it is now for what `buf breaking` compares with. docs/development.md says when.
api-image: $(VENV)/.installed-dev
	$(BIN)/buf build --exclude-source-info --output $(API_IMAGE)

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

## Measure a grid of 1 and one of 10 million entries, and how fast a grid rebalances. Needs 8 GB of memory.
bench-growth: $(VENV)/.installed-bench
	$(BIN)/python -m benchmarks.growth $(ARGS)

## Draw docs/images/performance.png from ARGS, the file of `make bench ARGS="--json FILE"`.
bench-chart: $(VENV)/.installed-bench $(VENV)/.installed-chart
	$(BIN)/python -m benchmarks.chart $(ARGS)

## Measure against Redis Cluster, Hazelcast and Ignite. Needs redis-server, a JDK and Maven.
bench: $(VENV)/.installed-bench
	$(BIN)/python -m benchmarks $(ARGS)

clean:
	rm -rf $(VENV) build dist .*_cache .hypothesis node_modules $(TYPESCRIPT)/gen
	rm -rf $(foreach made,dist target,client/examples/*/$(made) tests/clients/*/$(made)) benchmarks/jvm/target tools/java/target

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
