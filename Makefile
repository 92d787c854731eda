PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
COMPILED := acquisition dsp_ext firmware_protocol streaming
CYTHON := $(shell find $(COMPILED) -name '*.pyx' -o -name '*.pxd')
BUILD_INPUTS := setup.py $(CYTHON) $(wildcard $(CYTHON:.pxd=.py))
PIP := $(BIN)/pip install --quiet --no-compile --disable-pip-version-check
REGISTER := VITALGATE_COMPILE=no $(PIP) --no-build-isolation --editable

# Python makes the bytecode of what is really imported, which is far less than pip would.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint install dev clean

demo: install
	$(BIN)/vitalgate demo $(ARGS)

test: dev
	$(BIN)/pytest -n 4 --dist worksteal $(ARGS)

lint: dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

install:
	@$(MAKE) --silent --jobs 2 $(VENV)/.compiled $(VENV)/.installed

dev:
	@$(MAKE) --silent --jobs 2 $(VENV)/.compiled $(VENV)/.dev

clean:
	rm -rf $(VENV) build dist *.egg-info
	find $(COMPILED) -name '*.so' -delete

$(VENV)/.tools: Makefile
	echo "Making $(VENV), with Cython and NumPy. The first build takes a minute or two."
	test -x $(BIN)/python || $(PYTHON) -m venv $(VENV)
	$(PIP) 'setuptools>=77,<81' 'Cython>=3.3,<4' 'numpy>=2'
	touch $@

$(VENV)/.compiled: $(BUILD_INPUTS) | $(VENV)/.tools
	$(BIN)/python setup.py --quiet build_ext --inplace
	touch $@

$(VENV)/.installed: pyproject.toml | $(VENV)/.tools
	echo "Installing the libraries, while the kernels compile."
	$(REGISTER) '.[wfdb]'
	touch $@

$(VENV)/.dev: pyproject.toml | $(VENV)/.tools
	echo "Installing the libraries and the tools for development."
	$(REGISTER) '.[dev]'
	touch $@ $(VENV)/.installed
