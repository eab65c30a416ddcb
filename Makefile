# Needs only make and Python 3.11 or newer. ARGS goes to the command, as in `make run ARGS=my.yaml`.

# $(call first_python,CONDITION): the first Python on the PATH whose version `v` meets it.
first_python = $(shell for python in python3 python3.13 python3.12 python3.11; do \
	$$python -c 'import sys; v = sys.version_info[:2]; sys.exit(not $(1))' 2>/dev/null && echo $$python && break; done)
MAIN_VERSIONS := v >= (3, 11)
BAYESNEWTON_VERSIONS := v == (3, 11)
PYTHON ?= $(call first_python,$(MAIN_VERSIONS))
PYTHON_BAYESNEWTON ?= $(call first_python,$(BAYESNEWTON_VERSIONS))

# $(call venv,FOLDER,VARIABLE,CONDITION,WHAT IS NEEDED): make the folder a venv, unless it is one that works.
define venv
@$(1)/bin/python -m pip --version >/dev/null 2>&1 || { \
	"$($(2))" -c 'import sys; v = sys.version_info[:2]; sys.exit(not $(3))' 2>/dev/null || { \
		echo "$(4), but found $$("$(or $($(2)),python3)" --version 2>&1)." >&2; \
		echo "Install it or load its module, or name it: make $(MAKECMDGOALS) $(2)=/path/to/python" >&2; exit 1; }; \
	"$($(2))" -m venv --clear $(1); }
endef

RUN := .venv/bin/python -m
# pip must compile the packages: where PYTHONDONTWRITEBYTECODE is set, every job would otherwise do it again.
INSTALL := -m pip install --quiet --disable-pip-version-check
# One thread for each worker: on small matrices, threads that compete for a core make a test ten times slower.
# Without bytecode, each of their hundreds of short jobs would compile the package again.
PARALLEL := OMP_NUM_THREADS=1 PYTHONDONTWRITEBYTECODE= $(RUN) pytest --numprocesses auto --maxprocesses 8 --dist loadfile
MAIN := .venv/.installed
CHECKER := .venv/.installed-checker
BENCH := .venv/.installed-bench
BAYESNEWTON := .venv-bayesnewton/.installed

.PHONY: help setup setup-bayesnewton run experiments test test-slow test-slurm test-bayesnewton lint bench \
	bench-accuracy bench-reality bench-operation bench-seasons pins

help: ## list the targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / { printf "make %-18s %s\n", $$1, $$2 }' Makefile

setup: $(MAIN) ## build .venv from the pinned requirements

setup-bayesnewton: $(BAYESNEWTON) ## build .venv-bayesnewton, for `engine: bayesnewton`

run: $(MAIN) ## run the demo
	$(RUN) sensorsite run $(ARGS)

experiments: $(MAIN) ## run the demo with the paper's experiments
	$(RUN) sensorsite run $(ARGS) --config experiments=all

test: $(CHECKER) ## run the tests
	$(PARALLEL) $(ARGS)

test-slow: $(MAIN) ## test installs, the rules' environments and long workflows
	$(PARALLEL) -m 'slow and not slurm and not bayesnewton' $(ARGS)

test-slurm: $(MAIN) ## test the profile on a throw-away SLURM (needs root; see docs/cluster.md)
	$(RUN) pytest -m slurm $(ARGS)

test-bayesnewton: $(MAIN) $(BAYESNEWTON) ## test the second engine
	$(RUN) pytest -m bayesnewton $(ARGS)

lint: $(MAIN) ## check style, types and the workflow
	$(RUN) ruff check .
	$(RUN) ruff format --check .
	$(RUN) mypy
	.venv/bin/oxlint --deny-warnings src/sensorsite/report/scripts
	.venv/bin/snakefmt --check Snakefile workflow
	$(RUN) snakemake --lint

bench: $(BENCH) $(BAYESNEWTON) ## measure time and memory
	.venv/bin/python benchmarks/run.py $(ARGS)

bench-accuracy: $(BENCH) ## measure accuracy against the baselines
	.venv/bin/python benchmarks/accuracy.py $(ARGS)

bench-reality: $(BENCH) ## measure maps and promises against real stations
	.venv/bin/python benchmarks/reality.py $(ARGS)

bench-operation: $(BENCH) ## measure the checks of readings, and the intervals of areas
	.venv/bin/python benchmarks/checking.py $(ARGS); checks=$$?; .venv/bin/python benchmarks/areas.py $(ARGS) && exit $$checks

bench-seasons: $(MAIN) ## measure the intervals of differences, and the verdict on an earlier network
	.venv/bin/python benchmarks/verdicts.py

COMPILE := $(RUN) uv pip compile --quiet --no-header --no-annotate --python-version 3.11 pyproject.toml
pins: $(MAIN) ## bring the pins in line with pyproject.toml; ARGS=--upgrade moves them to the newest
	$(COMPILE) --extra dev --extra bench --output-file requirements/bench.txt $(ARGS)
	$(COMPILE) --extra dev --constraints requirements/bench.txt --output-file requirements/main.txt
	$(COMPILE) --extra checker --constraints requirements/bench.txt --output-file requirements/checker.txt

$(MAIN): requirements/main.txt pyproject.toml
	$(call venv,.venv,PYTHON,$(MAIN_VERSIONS),sensorsite needs Python 3.11 or newer)
	@echo "Installing the pinned packages into .venv"
	.venv/bin/python $(INSTALL) --requirement $<
	.venv/bin/python $(INSTALL) --no-deps --no-build-isolation --editable .
	@touch $@

# The CF checker's UDUNITS has no wheel for Linux on ARM, where its test is skipped.
$(CHECKER): requirements/checker.txt $(MAIN)
	[ "$$(uname -m)" = aarch64 ] || .venv/bin/python $(INSTALL) --requirement $<
	@touch $@

$(BENCH): requirements/bench.txt $(MAIN)
	.venv/bin/python $(INSTALL) --requirement $<
	@touch $@

$(BAYESNEWTON): requirements/bayesnewton.txt
	$(call venv,.venv-bayesnewton,PYTHON_BAYESNEWTON,$(BAYESNEWTON_VERSIONS),bayesnewton needs Python 3.11 exactly)
	.venv-bayesnewton/bin/python $(INSTALL) --requirement $<
	@touch $@
