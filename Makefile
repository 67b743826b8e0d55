# Each target finds Python 3.12 or newer, makes .venv and installs what it needs.
VENV ?= .venv
BIN := $(VENV)/bin
# The work is many small arrays; threads in the linear algebra would only fight the workers.
export OMP_NUM_THREADS := 1
export OPENBLAS_NUM_THREADS := 1

.PHONY: demo test lint notebooks packaging bench validation papers docs pictures lab browser-test lowest

demo: $(VENV)/.installed
	$(BIN)/bayes-ssr fit electrode_connector --strength-family weibull --stress-family lognormal --seed 1

test: $(VENV)/.installed-dev
	$(BIN)/python -m pytest -q -n 2 --dist worksteal

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# Runs the notebooks. With WRITE=1 their outputs are stored too; ONLY="01 07" picks some.
notebooks: $(VENV)/.installed-dev
	$(BIN)/python -m tools.run_notebooks $(if $(WRITE),--write) $(ONLY)

# Installs a built wheel, and then the git checkout, and runs each from another folder.
packaging: $(VENV)/.installed-dev
	sh tools/check_packaging.sh $(BIN)/python

# Runs the tests against the lowest version of each dependency that pyproject.toml allows.
lowest: $(VENV)/.installed-dev
	sh tools/check_lowest.sh $(BIN)/python

lab: $(VENV)/.installed-notebook
	$(BIN)/jupyter lab notebooks

# Moves a control of the widget in real JupyterLab. It needs chromium on the PATH.
browser-test: $(VENV)/.installed-dev $(VENV)/.installed-browser
	$(BIN)/python -m pytest -q tests/browser

# Builds the manual, the notebooks and the API reference into site/.
docs: $(VENV)/.installed-docs
	$(BIN)/mkdocs build --strict

# The next four rewrite the generated parts of docs/.
bench: $(VENV)/.installed-dev
	$(BIN)/python -m benchmarks.run $(ROWS)

validation: $(VENV)/.installed-dev
	$(BIN)/python -m validation.run $(ONLY)

papers: $(VENV)/.installed-dev
	$(BIN)/python -m validation.papers

pictures: $(VENV)/.installed-dev
	$(BIN)/python -m tools.pictures

$(BIN)/python:
	@python="$$(sh tools/find_python.sh)" && echo "$$python -m venv $(VENV)" && "$$python" -m venv $(VENV)

$(VENV)/.installed: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet -c constraints.txt -e .
	@touch $@

# One stamp for each extra of pyproject.toml.
$(VENV)/.installed-%: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet -c constraints.txt -e '.[$*]'
	@touch $@ $(VENV)/.installed
