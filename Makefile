PYTHON ?= python3
PEER_PYTHON ?= python3.12
BIN := .venv/bin
ROOMS := api audit data flows ingest reports schemas sql store transforms
DEMO := demo

.PHONY: setup tools lint test demo bench peer released clean FORCE

setup: .venv/linked
	@$(BIN)/python -m compileall -q build/__editable__*

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install -q -c constraints.txt -e '.[dev,dask]' -C editable_mode=strict
	@touch $@

# mypy and import-linter see the rooms as one package only through a strict editable install,
# which is a tree of links: it is made again whenever the list of files changes.
.venv/files: .venv/installed FORCE
	@find $(ROOMS) -type f -not -name '*.pyc' | sort > $@.new
	@cmp -s $@.new $@ && test -d build || cp $@.new $@

.venv/linked: .venv/files
	$(BIN)/pip install -q --no-deps --no-build-isolation -e . -C editable_mode=strict
	@touch $@

tools:
	@sh .ci/install-tools

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy -p pensiun
	$(BIN)/lint-imports

test: lint tools
	$(BIN)/pytest -n 2 --dist loadfile --no-loadscope-reorder

demo: setup
	@sh .ci/demo $(BIN)/pensiun $(DEMO)

# gaspatchio needs another Python and another polars. Without it, one comparison is left out.
peer:
	@test -f .venv-peer/installed || { $(PEER_PYTHON) -m venv .venv-peer && \
		.venv-peer/bin/pip install -q gaspatchio==0.9.0 && touch .venv-peer/installed; } || \
		{ rm -rf .venv-peer; echo "Set PEER_PYTHON to a Python 3.12 to compare with gaspatchio."; }

# The last release, which the benchmark is timed beside.
RELEASED := 5d7cf11
released:
	@test -f .venv-released/installed || { $(PYTHON) -m venv .venv-released && \
		.venv-released/bin/pip install -q -c constraints.txt "git+file://$(CURDIR)@$(RELEASED)" && \
		touch .venv-released/installed; }

bench: setup peer released
	$(BIN)/python benchmarks/run.py $(BENCH)

clean:
	rm -rf .venv .venv-peer .venv-released build $(DEMO) *.egg-info
