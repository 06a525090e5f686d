PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
OTHERS = moew mor apr gr moape moapw
export MPLBACKEND = Agg

.PHONY: demo test lint examples wheel bench studies figures docs

demo: $(VENV)/.installed
	$(BIN)/python examples/demo.py

test: $(VENV)/.developing
	$(BIN)/python -m pytest -n 2

lint: $(VENV)/.developing
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

examples: $(VENV)/.installed
	for script in $(filter-out examples/common.py,$(wildcard examples/*.py)); do \
		$(BIN)/python $$script > /dev/null || exit 1; done

wheel: $(VENV)/.developing
	rm -rf dist
	$(BIN)/python -m build

bench: $(VENV)/.installed
	$(BIN)/python benchmarks/speed.py
	$(BIN)/python benchmarks/scaling.py

studies: $(VENV)/.installed
	$(BIN)/python benchmarks/search.py
	$(BIN)/python benchmarks/search.py --inspected
	$(BIN)/python benchmarks/search.py --samples 100 --families $(OTHERS)
	$(BIN)/python benchmarks/search.py --starts 40 --families gengamma burr expweibull
	$(BIN)/python benchmarks/search.py --starts 60 --families hmw --effects hazard
	$(BIN)/python benchmarks/slope_coverage.py
	$(BIN)/python benchmarks/profile_coverage.py
	$(BIN)/python benchmarks/bound_coverage.py
	$(BIN)/python benchmarks/forecast_coverage.py

figures: $(VENV)/.installed
	$(BIN)/python docs/tools/draw.py

docs: $(VENV)/.documenting
	$(BIN)/mkdocs build --strict
	@echo "Open build/site/index.html. To search it as well, run $(BIN)/mkdocs serve."

$(VENV)/.installed: setup.cfg pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet -e .
	touch $@

$(VENV)/.developing: $(VENV)/.installed
	$(BIN)/python -m pip install --quiet -e ".[test,dev]"
	touch $@

$(VENV)/.documenting: $(VENV)/.installed
	$(BIN)/python -m pip install --quiet -e ".[docs]"
	touch $@
