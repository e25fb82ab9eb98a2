PYTHON ?= python3
SCRIPTS := $(if $(filter Windows_NT,$(OS)),Scripts,bin)
BIN := .venv/$(SCRIPTS)

.PHONY: bench test test-quick lint record survey

bench: .venv/installed
	$(BIN)/armabench run --against results $(ARGS)

test: .venv/installed-dev
	$(BIN)/pytest -n 2 --dist worksteal $(ARGS)

# The tests that need no measuring, building or compiling.
test-quick: .venv/installed-dev
	$(BIN)/pytest -n 2 --dist worksteal -m 'not heavy' $(ARGS)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# Add this commit's counts, targets and full run to results/. Renew the README's figure, and the list of versions.
record: .venv/installed-peers
	$(BIN)/armabench run --metric instructions --methods closed_form,state_space,durbin_levinson,dense --results results
	$(BIN)/armabench run --metric instructions --profile full --select by_ --results results
	$(BIN)/armabench targets --results results
	$(BIN)/armabench run --profile full --results results
	cp armabench-out/scaling.png results/scaling.png
	$(BIN)/python scripts/constraints.py > constraints.txt

# Check and time other packages' code, in an environment of their own, and renew the table in docs/survey.md.
survey: .venv-survey/installed
	.venv-survey/$(SCRIPTS)/python scripts/survey.py $(ARGS)

.venv-survey/installed: pyproject.toml examples/survey-requirements.txt
	$(PYTHON) -m venv .venv-survey
	.venv-survey/$(SCRIPTS)/pip install --quiet --editable . --requirement examples/survey-requirements.txt
	touch $@

.venv/pyvenv.cfg:
	@$(PYTHON) -c 'import sys; sys.exit("armabench needs Python 3.11 or later: try make PYTHON=python3.11" if sys.version_info < (3, 11) else 0)'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | .venv/pyvenv.cfg
	$(BIN)/pip install --quiet --editable '.[rivals]'
	touch $@

.venv/installed-peers: pyproject.toml | .venv/pyvenv.cfg
	$(BIN)/pip install --quiet --editable '.[rivals,peers]'
	touch .venv/installed $@

.venv/installed-dev: pyproject.toml | .venv/pyvenv.cfg
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch .venv/installed $@
