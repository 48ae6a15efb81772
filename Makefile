# Every target makes its own environment from the pinned versions. It needs Python 3.11 or later.
PYTHON ?= python3
CORES ?= all
PUBLISHED = paper tails revisited ladder rivals what-if munich san-francisco corner-28ghz \
	guo square-law jiang pan sum-rate

# The checks' environment is apart because it has the SLURM plugin, which can slow Snakemake's start.
RUN = PATH="$(CURDIR)/.venv/bin:$$PATH"
DEV = PATH="$(CURDIR)/.venv-dev/bin:$$PATH"

.PHONY: quick check fast lint docs test benchmark results reference pins

quick: .venv/ready
	$(RUN) rispipe run quick --cores $(CORES)

# The linters take one core while the first tests compile the kernels on the other.
check: .venv-dev/ready
	$(MAKE) --jobs 2 test lint docs

lint: .venv-dev/ready
	$(DEV) ruff check .
	$(DEV) ruff format --check .
	$(DEV) snakefmt --check Snakefile workflow
	$(DEV) lint-imports
	$(DEV) mypy

docs: .venv-dev/ready
	$(DEV) mkdocs build --strict

# Hundreds of processes start, and each would compile the package where Python writes no bytecode.
test: .venv-dev/ready
	$(DEV) python -m compileall -q rispipe
	$(DEV) pytest --numprocesses 3  # on two cores too, since many tests wait

fast: .venv-dev/ready
	$(DEV) pytest --numprocesses 2 -m "not slow" tests/engine tests/inputs tests/analysis tests/sight

benchmark: .venv-dev/ready
	$(DEV) python -m benchmarks.coverage
	$(DEV) python -m benchmarks.certainty
	$(DEV) python -m benchmarks.drop
	$(DEV) python -m benchmarks.joint
	$(DEV) python -m benchmarks.sum_rate
	$(DEV) python -m benchmarks.textbook
	$(DEV) python -m benchmarks.studies
	$(DEV) python -m benchmarks.engine
	$(DEV) python -m benchmarks.sweeps
	$(DEV) python -m benchmarks.band
	$(DEV) python -m benchmarks.amplifiers
	$(DEV) python -m benchmarks.what_if
	$(DEV) python -m benchmarks.neighbours
	$(DEV) python -m benchmarks.neighbours --trace
	$(DEV) python -m benchmarks.less_control
	$(DEV) python -m benchmarks.research
	$(DEV) python -m benchmarks.survey
	$(DEV) python -m benchmarks.drive_log
	$(DEV) python -m benchmarks.buildings
	$(DEV) python -m benchmarks.maps --trace
	$(DEV) python -m benchmarks.rays
	$(DEV) python -m benchmarks.munich
	$(DEV) rispipe run san-francisco --cores 2
	$(DEV) python -m benchmarks.placement
	$(DEV) rispipe run paper --cores 2
	$(DEV) python -m benchmarks.replay

results: .venv-dev/ready
	for study in $(PUBLISHED); do $(DEV) rispipe run $$study --cores $(CORES) || exit; done
	$(DEV) python -m tools.publish_results $(PUBLISHED)
	$(DEV) python -m tools.draw_gallery
	$(DEV) python -m tools.draw_walkthroughs
	$(DEV) python -m tools.quote_results

reference: .venv-dev/ready
	$(DEV) python -m tools.generate_reference
	$(DEV) python -m tools.draw_rule_graph
	$(DEV) python -m tools.run_notebooks

pins: .venv-dev/ready
	$(DEV) uv pip compile --universal --python-version 3.11 --no-header --no-annotate --quiet \
		pyproject.toml --all-extras -o requirements.txt

# requirements.txt pins every extra, and each environment installs the part that it needs.
# pip would compile on one core. Some packages ship templates that are no Python, and fail to.
.venv/ready: EXTRAS =
.venv-dev/ready: EXTRAS = [slurm,trace,dev]
%/ready: pyproject.toml requirements.txt
	$(PYTHON) -m venv $*
	$*/bin/python -m pip install --quiet --no-compile --constraint requirements.txt --editable ".$(EXTRAS)"
	$*/bin/python -m compileall -qq -j 0 -x /tests/ $*/lib || true
	touch $@
