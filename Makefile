PYTHON ?= python3
BIN := .venv/bin
PYTEST := $(BIN)/pytest
# Written when an install has finished. It lists the files installed.
READY := .venv/.ready

.PHONY: bytecode demo docs references test test-quick test-docs test-cluster bench lint
.DELETE_ON_ERROR:

demo: bytecode
	$(BIN)/indexmill demo

test: bytecode
	$(BIN)/pytest -n 2 --dist loadfile --no-loadscope-reorder

test-quick: bytecode
	$(PYTEST) -n 2 -m quick $(wildcard $(addprefix tests/,core calendars bonds engine families))

docs: $(READY)
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build
	@echo "Open site/index.html in a browser."

references: $(READY)
	$(BIN)/python -m docs.tools.references

test-docs: docs demo
	$(BIN)/pytest -m docs -n 2 tests/docs

test-cluster: bytecode
	$(BIN)/pytest -m cluster --verbose --exitfirst tests/cluster

bench: bytecode
	$(BIN)/python -m benchmarks

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/sqlfluff lint dbt_project/models

# Where Python is told to write none, each process that these start would compile the source again.
bytecode: $(READY)
	@$(BIN)/python -m compileall -q plugins

# Settings and fresh secrets for docker-compose.yml. An existing file is kept: the databases know its passwords.
# For a login each, with a role or else as an admin: make .env USERS='ann:operator ben:approver cy'
USERS := admin
define WRITE_ENV
import json, os, secrets, sys
roles = dict((user.split(":") + ["admin"])[:2] for user in sys.argv[1:])
print("INDEXMILL_WORKSPACE=./indexmill-cluster")
print(f"INDEXMILL_UID={os.getuid()}")
print("INDEXMILL_USERS=" + ",".join(f"{user}:{role}" for user, role in roles.items()))
print(f"INDEXMILL_PASSWORDS='{json.dumps({user: secrets.token_hex(16) for user in roles})}'")
for name in "AIRFLOW_DB_PASSWORD CATALOG_DB_PASSWORD REDIS_PASSWORD JWT_SECRET API_SECRET".split():
    print(f"{name}={secrets.token_hex(32)}")
print(f"FERNET_KEY={secrets.token_urlsafe(32)}=")
endef
.env: export WRITE_ENV := $(WRITE_ENV)
.env:
	mkdir -p indexmill-cluster
	umask 077 && $(PYTHON) -c "$$WRITE_ENV" $(USERS) > $@

# A .venv is made afresh if its install was cut short, a file or its interpreter is gone, or it runs another checkout.
FIND_PACKAGE := import importlib.util as u; print(u.find_spec("indexmill").origin)
INSTALLED := $(shell { xargs -0 ls -dL < $(READY) > /dev/null && $(BIN)/python -I -c '$(FIND_PACKAGE)'; } 2> /dev/null)
ifneq ($(INSTALLED),$(CURDIR)/plugins/indexmill/__init__.py)
.PHONY: $(READY)
DAMAGED := .venv
endif

# uv installs several times faster than pip. Without bytecode, each import of dbt or Airflow takes seconds more.
$(READY): pyproject.toml constraints.txt
	rm -rf $(DAMAGED) $@
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --constraint constraints.txt uv
	$(BIN)/uv pip install --quiet --python $(BIN)/python --compile-bytecode --constraint constraints.txt --editable '.[dev]'
	find .venv/bin .venv/lib -name __pycache__ -prune -o ! -type d -print0 > $@.part
	mv $@.part $@
