# Each target does its own set-up: uv goes into .uv, and the locked packages into .venv.
PYTHON ?= python3
SYNC = .uv/bin/uv sync --quiet --frozen --inexact --python "$$(.uv/bin/python -c 'import sys; print(sys._base_executable)')"
BIN = .venv/bin

.PHONY: demo test test-slow test-tools pytest lint bench docs

demo: .uv/bin/uv
	$(SYNC)
	$(BIN)/windh2 demo

test:
	$(MAKE) --jobs 2 lint pytest

test-tools: .uv/bin/uv
	$(SYNC) --extra cluster --group test
	$(BIN)/python -m compileall -q pipelines assets solvers data

pytest: test-tools
	$(BIN)/pytest --numprocesses 2 --dist loadgroup -m "not slow"

test-slow: test-tools
	$(BIN)/pytest --numprocesses 2 -m slow

lint: test-tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .uv/bin/uv
	$(SYNC) --group bench
	$(BIN)/python -m benchmarks $(JOBS)

docs: .uv/bin/uv
	$(SYNC)
	$(BIN)/python docs/generate.py

.uv/bin/uv:
	$(PYTHON) -m venv .uv
	.uv/bin/python -m pip install --quiet --disable-pip-version-check uv
