PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
COMPILED := acquisition dsp_ext firmware_protocol
CYTHON := $(shell find $(COMPILED) -name '*.pyx' -o -name '*.pxd')
BUILD_INPUTS := pyproject.toml setup.py $(CYTHON) $(wildcard $(CYTHON:.pxd=.py))

.PHONY: demo test lint install clean

demo: install
	$(BIN)/vitalgate demo $(ARGS)

test: $(VENV)/.dev
	$(BIN)/pytest -n 4 --dist worksteal $(ARGS)

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

install: $(VENV)/.installed

clean:
	rm -rf $(VENV) build dist *.egg-info
	find $(COMPILED) -name '*.so' -delete

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: $(BUILD_INPUTS) | $(BIN)/python
	$(BIN)/pip install --quiet --editable '.[wfdb]'
	touch $@

# pip compiles everything each time; setup.py only what has changed since it last ran.
$(VENV)/.dev: $(BUILD_INPUTS) | $(BIN)/python
	$(if $(filter pyproject.toml,$?),$(BIN)/pip install --quiet --editable '.[dev]',\
		$(BIN)/python setup.py --quiet build_ext --inplace)
	touch $@ $(VENV)/.installed
