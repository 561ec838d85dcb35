# Each target first installs what it needs into .venv.
PYTHON ?= python3
BIN := .venv/bin
INSTALL ?= $(BIN)/python -m pip install --quiet --disable-pip-version-check --no-compile
INSTALL_GENERATOR ?= $(BIN)/python -m pip --python .venv/generator install --quiet --disable-pip-version-check --no-compile

# Installing leaves byte-compiling to the first import. If that were not kept, each of the tests' processes would repeat it.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: install demo docs warm test test-quick coverage test-image test-tryton lint lock benchmark benchmark-quick

install: .venv/installed

demo: .venv/installed
	$(BIN)/python docs/demo.py out/demo

# After a change to a field or a setting. A test checks that the manual's tables are current.
docs: .venv/installed
	$(BIN)/python docs/field_tables.py

# Three kinds at a time and the two slowest first, so that none ends up alone. One that is compiled already is only loaded.
warm: .venv/installed-dev
	$(BIN)/python -c 'from plantsched.app.engine.registry import SHOPS; print(*dict.fromkeys(["jobshop", "extrusion", *SHOPS]))' \
		| xargs -n 1 -P 3 $(BIN)/plantsched warm

# The summary names any test that was left out.
test: warm node_modules/.package-lock.json .venv/generator/installed
	$(BIN)/pytest -q -n 3 --dist loadfile --no-loadscope-reorder $(ARGS)

test-quick: warm
	$(BIN)/pytest -q -n 2 --dist loadfile -m quick $(ARGS)

# The share of each package's statements that the quick tier runs. `.venv/bin/coverage html` then shows the lines.
coverage: warm
	$(BIN)/pytest -q -n 2 --dist loadfile -m traced -p pytest_cov --cov --cov-report= $(ARGS)
	@for package in engine model planning sheets shops; do \
		echo "coverage of app/$$package: $$($(BIN)/coverage report --format=total --include="app/$$package/*")%"; done

# Builds the image with buildah, as root, and runs it. BASE=debian builds a base image instead of trying to pull one.
test-image: .venv/installed-dev
	IMAGE_BASE=$(BASE) $(BIN)/pytest -q -s tests/image $(ARGS)

# Setting Tryton's database up takes minutes, so this is not part of `test`.
test-tryton: .venv/installed-dev .venv/installed-tryton
	$(BIN)/pytest -q tests/tryton

# After a change to the dependencies. ARGS=--upgrade moves every version up.
lock:
	uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate --output-file requirements.lock $(ARGS) pyproject.toml

lint: .venv/installed-dev node_modules/.package-lock.json
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	npm run --silent lint
	npm run --silent vendor && git diff --exit-code app/web/vendor

# CASES is a folder with a targets.json and a folder of cases for each set. Without it, the cases are generated.
benchmark: .venv/installed-benchmark
	$(BIN)/python -m benchmarks.compare $(if $(CASES),--cases $(CASES)) $(ARGS)

benchmark-quick: .venv/installed-benchmark
	$(BIN)/python -m benchmarks.compare --quick $(ARGS)

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "plantsched needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml requirements.lock | $(BIN)/python
	$(INSTALL) --constraint requirements.lock --editable .
	@touch $@

.venv/installed-%: pyproject.toml requirements.lock | $(BIN)/python
	$(INSTALL) --constraint requirements.lock --editable '.[$*]'
	@touch $@ .venv/installed

node_modules/.package-lock.json: package-lock.json
	npm ci --silent --no-audit

# The OpenAPI generator needs older libraries than the lock has, so it gets an environment of its own.
.venv/generator/installed: | $(BIN)/python
	$(BIN)/python -m venv --without-pip .venv/generator
	$(INSTALL_GENERATOR) openapi-python-client==0.29.1
	@touch $@
