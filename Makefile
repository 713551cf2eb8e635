PYTHON ?= python3
SOURCES := pyproject.toml setup.py $(wildcard csrc/*/*.[ch] fastrisk/_core/*.p[xy][dx])

.PHONY: demo test lint benchmark clean

demo: .venv-demo/ready
	.venv-demo/bin/fastrisk demo --report fastrisk-demo.html

test: .venv/ready
	.venv/bin/python -m pytest

lint: .venv/ready
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/mypy

benchmark: .venv/ready
	.venv/bin/python -m pip install --quiet --editable ".[benchmark]"
	.venv/bin/python -m benchmarks > docs/performance.md

clean:
	rm -rf .venv .venv-demo build fastrisk/_core/*.c fastrisk/_core/*.so

.venv/ready: EXTRAS = test,lint
.venv-demo/ready: EXTRAS = report
%/ready: $(SOURCES)
	$(PYTHON) -m venv $*
	$*/bin/python -m pip install --quiet --editable ".[$(EXTRAS)]"
	touch $@
