PYTHON ?= python3
VENV ?= .venv
PEERS ?= .venv-peers
LOWEST ?= .venv-lowest
BIN := $(VENV)/bin
DEMO := crossing-test-0 --policy keep-right --policy learned --policy planner --runs 20

# The tests start many processes, and each would compile its imports anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test warm-up test-slow test-old-gymnasium test-lowest test-examples lint bench schema docs pictures validation replays

demo: $(VENV)/.core
	@if $(BIN)/python -c "from pedgym.draw.display import has_display as h; exit(not h())"; \
	then $(BIN)/pedgym compare $(DEMO) --watch; \
	else $(BIN)/pedgym compare $(DEMO) --gif demo.gif; fi

test: $(VENV)/.core
	$(MAKE) -j2 $(VENV)/.dev warm-up
	$(BIN)/pytest -q -n auto --dist worksteal -m "not slow"

# Runs while pip installs the rest, so it needs only the core.
warm-up: $(VENV)/.core
	$(BIN)/python tests/warm_up.py

# Real windows, a Dask cluster, installs with pip, and an untried numba.
test-slow: $(VENV)/.dev
	$(BIN)/pytest -q -n auto --dist worksteal -m slow

# RLlib holds Gymnasium at this version.
test-old-gymnasium: $(VENV)/.dev
	$(BIN)/pip install -q --no-deps --upgrade --target $(VENV)/old-gymnasium gymnasium==1.2.2
	PYTHONPATH=$(abspath $(VENV))/old-gymnasium $(BIN)/pytest -q tests/test_gymnasium.py -k "not bundled"

# Every dependency at the lowest version that pyproject.toml allows.
test-lowest: $(LOWEST)/.installed
	$(LOWEST)/bin/python tests/smoke.py

# The examples that train, each briefly and with the real library.
test-examples: $(VENV)/.examples
	$(BIN)/pytest -q -n 2 tests/with_trainers.py

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache
	$(BIN)/mypy

bench: $(VENV)/.core $(PEERS)/.installed
	$(BIN)/python benchmarks/run.py --peers $(PEERS)/bin/python

schema: $(VENV)/.core
	$(BIN)/python -m pedgym.scenario.schema docs/scenario.schema.json

docs: $(VENV)/.docs
	rm -rf build/docs
	$(BIN)/sphinx-build --quiet --fail-on-warning docs build/docs
	@echo "The manual is at build/docs/index.html"

pictures: $(VENV)/.dev
	$(BIN)/python docs/scripts/tutorial.py
	$(BIN)/python docs/scripts/diagram.py
	$(BIN)/python docs/scripts/shell_pages.py

validation: $(VENV)/.core
	$(BIN)/pedgym reproduce --output docs/explanations

replays: $(VENV)/.dev
	$(BIN)/python tests/test_replays.py

$(VENV)/.core: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install -q --no-compile -e .
	touch $@

$(VENV)/.docs: $(VENV)/.core
	$(BIN)/pip install -q --no-compile -e ".[docs]"
	touch $@

# torch comes first, since any other version may pull in several GB of GPU libraries.
$(VENV)/.dev: $(VENV)/.core
	$(BIN)/pip install -q --no-compile torch==2.13.0
	$(BIN)/pip install -q --no-compile -e ".[dev,train,plans,cluster]"
	touch $@

$(LOWEST)/.installed: pyproject.toml packaging/lowest.py
	$(PYTHON) -m venv $(LOWEST)
	$(LOWEST)/bin/python packaging/lowest.py > $(LOWEST)/pins.txt
	$(LOWEST)/bin/pip install -q --no-compile -r $(LOWEST)/pins.txt -e .
	touch $@

$(VENV)/.examples: $(VENV)/.dev
	$(BIN)/pip install -q --no-compile -e ".[examples]" torch==2.13.0
	touch $@

$(PEERS)/.installed: benchmarks/peers.txt
	$(PYTHON) -m venv $(PEERS)
	$(PEERS)/bin/pip install -q -r $<
	touch $@
