"""All that rispipe needs of Snakemake beyond its documented features. Each has a test."""

import logging
from collections.abc import Callable
from functools import wraps
from importlib import metadata
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

from rispipe.errors import RispipeError

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

TESTED_WITH = "9.27"
_DEFAULT_JOBS_PER_SECONDS = (100, 1)


def _assumption(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    @wraps(function)
    def checked(*arguments: Arguments.args, **options: Arguments.kwargs) -> Result:
        try:
            return function(*arguments, **options)
        except (AttributeError, KeyError, TypeError) as error:
            raise RispipeError(
                f"Snakemake {metadata.version('snakemake')} has changed what rispipe relies on in "
                f"{function.__name__} ({error}). "
                f"Upgrade rispipe, or install Snakemake {TESTED_WITH}."
            ) from None

    return checked


@_assumption
def main_snakefile(workflow: Any) -> Path:
    return Path(workflow.main_snakefile)


@_assumption
def command_line_config(workflow: Any) -> tuple[list[Path], dict[str, Any]]:
    """Return `--configfile` and `--config` separately.

    Snakemake's `config` merges and converts them.
    """
    return list(workflow.config_settings.configfiles), dict(workflow.config_settings.config)


@_assumption
def replace_config_of_cluster_jobs(workflow: Any, assignment: str) -> None:
    """Point cluster jobs at the frozen study, so that they never read one that is being edited."""
    for name, value in {"configfiles": [], "config_args": [assignment]}.items():
        getattr(workflow.config_settings, name)  # setting alone would not notice a renaming
        setattr(workflow.config_settings, name, value)


@_assumption
def lift_default_rate_limit(workflow: Any) -> None:
    """Under a limit, each finished job makes the scheduler wake once more a second, for ever.

    That takes half a core by the 200th job, and no option turns it off. A user's own limit stays.
    """
    limit = workflow.scheduler.job_rate_limiter
    if limit and (limit.max_jobs, limit.timespan) == _DEFAULT_JOBS_PER_SECONDS:
        workflow.scheduler.job_rate_limiter = None


@_assumption
def is_main_process(workflow: Any) -> bool:
    """False inside a cluster job."""
    return bool(workflow.is_main_process)


@_assumption
def runs_jobs_here(workflow: Any) -> bool:
    """False if jobs are submitted. It is known only once the job graph is being built."""
    return bool(workflow.is_main_process and workflow.local_exec)


@_assumption
def limits(workflow: Any) -> tuple[int, float]:
    """Return `--cores`, and `--resources mem_mb` or else infinity."""
    memory = dict(workflow.global_resources.items()).get("mem_mb")
    return workflow.resource_settings.cores or 1, float(memory.value if memory else "inf")


@_assumption
def outputs_to_build(workflow: Any) -> set[str]:
    return {str(path) for job in workflow.dag.needrun_jobs() for path in job.output}


@_assumption
def hides_progress(workflow: Any) -> bool:
    """Say whether `--quiet progress` is set.

    It still prints lines that would break a progress bar.
    """
    return "progress" in map(str, workflow.output_settings.quiet or ())


def log_only(level: int) -> None:
    logging.getLogger("snakemake.logging").setLevel(level)
