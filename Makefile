PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test test-all lint docs models

demo: $(VENV)/installed
	$(BIN)/ocrpipe recognize sample_images/test/7 --format table
	$(BIN)/ocrpipe evaluate sample_images/test
	$(BIN)/ocrpipe recognize sample_images/forms/pages --form sample_images/forms/form.yaml --format table

test: $(VENV)/installed-dev
	$(BIN)/pytest -n auto -m 'not slow'

test-all: $(VENV)/installed-dev
	$(BIN)/pytest -n auto

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: $(VENV)/installed
	$(BIN)/python -m tools.steps_page

models: $(VENV)/installed
	$(if $(DATA),,$(error Name the folder of data sets: make models DATA=...))
	$(BIN)/python -m tools.build_models $(DATA) $(MODELS)

$(VENV)/installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/installed-dev: $(VENV)/installed
	$(BIN)/pip install --quiet --editable '.[dev,cluster,engine]'
	$(BIN)/pip install --quiet --no-deps rapidocr==3.10.0  # the tests use its copy of PP-OCR
	touch $@
