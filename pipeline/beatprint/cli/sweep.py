"""Check the runs of a sweep such as ``classifier=lda,svm``, and hand them to Hydra's multirun."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, TypeVar

from beatprint.core.errors import BeatprintError, UsageError
from beatprint.runtime.config import EXPERIMENT, compose, hydra_session, parse_override, spell_for_hydra
from beatprint.runtime.config_schema import choose_from

Result = TypeVar("Result")

MAX_FOLDER_NAME = 80
LAUNCHER = "hydra/launcher"
LAUNCHER_PACKAGES = {
    "joblib": "hydra-joblib-launcher",
    "submitit_local": "hydra-submitit-launcher",
    "submitit_slurm": "hydra-submitit-launcher",
}
_NO_FILES = ("hydra.sweep.subdir=.", "hydra.output_subdir=null", "hydra/hydra_logging=none", "hydra/job_logging=none")


@dataclass(frozen=True)
class Run:
    """One run of a sweep: the settings that tell it from the others, its folder's name, and its configuration."""

    number: int
    name: str
    folder: str
    config: Any


def experiment_sweep(root: str, overrides: Sequence[str]) -> list[str]:
    """The overrides that the chosen experiment sweeps; none if it is a single run."""
    import hydra

    named = [override for override in overrides if override.startswith(f"{EXPERIMENT}=") and "," not in override]
    if not named:
        return []
    with hydra_session():
        swept = hydra.compose(root, spell_for_hydra(root, named), return_hydra_config=True).hydra.sweeper.params
        return [f"{key}={values}" for key, values in (swept or {}).items()]


def plan_runs(root: str, overrides: Sequence[str], schema: type) -> list[Run]:
    """Compose every run now, in Hydra's order, so that a mistake in the last does not wait for the first to end."""
    from hydra._internal.core_plugins.basic_sweeper import BasicSweeper

    typed = [override for override in overrides if not is_for_hydra(override)]
    parsed = [parse_override(override) for override in (*experiment_sweep(root, typed), *typed)]
    if any(item.is_interval_sweep() for item in parsed) or not (runs := BasicSweeper.split_arguments(parsed, None)[0]):
        raise UsageError("a key names no values to run; write key=a,b or key=range(start,stop)")
    constant = set.intersection(*map(set, runs))

    planned = []
    for number, settings in enumerate(runs):
        varying = [item for item in settings if item not in constant]
        name = " ".join(varying or settings) or "default"
        safe_name = re.sub(r"[^A-Za-z0-9=.-]+", "_", name)[:MAX_FOLDER_NAME].strip("._")
        planned.append(Run(number, name, f"{number}-{safe_name}", compose(root, settings, schema)))
    return planned


def launch(
    root: str, overrides: Sequence[str], runs: Sequence[Run], job: Callable[[Run], Result], out: Path
) -> list[Result]:
    """Call `job` for each run. `hydra.main` would do, but it reads `sys.argv`, exits, and returns no results."""
    from hydra.core.global_hydra import GlobalHydra

    with hydra_session(), TemporaryDirectory() as scratch:
        hydra: Any = GlobalHydra.instance().hydra
        launcher = _chosen_launcher(overrides, hydra.config_loader.get_group_options(LAUNCHER))
        settings = [*_NO_FILES, f"hydra.sweep.dir={_quoted(scratch)}"]
        if launcher.startswith("submitit"):  # its jobs pass through this folder, which must be shared
            settings.append(f"hydra.launcher.submitit_folder={_quoted(out.absolute() / '.submitit/%j')}")
        settings += spell_for_hydra(root, overrides)
        try:
            batches = hydra.multirun(root, partial(_start, job, runs), settings, with_log_configuration=False)
        except RuntimeError as error:  # how joblib and submitit report a missing cluster or a killed job
            reason = str(error).strip().partition("\n")[0]
            raise BeatprintError(f"the launcher failed: {reason}\nRuns that finished are in {out}") from None
    return [done.return_value for batch in batches for done in batch]


def is_for_hydra(override: str) -> bool:
    """Whether the override chooses or sets up a launcher, and not the command's own work."""
    return override.lstrip("+~").startswith(("hydra.", "hydra/"))


def _chosen_launcher(overrides: Sequence[str], installed: Sequence[str]) -> str:
    name = {key: value for key, _, value in (override.partition("=") for override in overrides)}.get(LAUNCHER, "basic")
    if name in installed:
        return name
    if name in LAUNCHER_PACKAGES:
        raise UsageError(f"the {name} launcher is missing; install it with: pip install {LAUNCHER_PACKAGES[name]}")
    raise UsageError(f"unknown launcher {name!r}; {choose_from(name, sorted({*LAUNCHER_PACKAGES, *installed}))}")


def _quoted(path: str | Path) -> str:
    """A launcher's settings are expanded twice, so `${` is escaped twice."""
    return "'" + str(path).replace("'", r"\'").replace("${", r"\\\${") + "'"


def _start(job: Callable[[Run], Result], runs: Sequence[Run], _composed: object) -> Result:
    from hydra.core.hydra_config import HydraConfig

    return job(runs[HydraConfig.get().job.num])
