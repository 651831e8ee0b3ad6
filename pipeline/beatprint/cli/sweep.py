"""Expand overrides such as ``classifier=lda,svm`` into runs, and start them through a Hydra launcher."""

import itertools
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from beatprint.core.errors import BeatprintError, UsageError
from beatprint.runtime.config import EXPERIMENT, checked_overrides, compose, hydra_session, parse_override
from beatprint.runtime.config_schema import choose_from

Result = TypeVar("Result")

MAX_FOLDER_NAME = 80
SUBMITIT_LOGS = ".submitit/%j"
LAUNCHER = "hydra/launcher"
LAUNCHER_PACKAGES = {
    "joblib": "hydra-joblib-launcher",
    "submitit_local": "hydra-submitit-launcher",
    "submitit_slurm": "hydra-submitit-launcher",
}
# Hydra writes no files and no log of its own. It is not told the output folder, since it would expand `${...}` in it.
_HYDRA_SETTINGS = (
    "hydra.sweep.dir=.",
    "hydra.sweep.subdir=.",
    "hydra.output_subdir=null",
    "hydra/hydra_logging=none",
    "hydra/job_logging=none",
)


@dataclass(frozen=True)
class Run:
    """One run of a sweep: the settings that tell it from the others, its folder's name, and its configuration."""

    number: int
    name: str
    folder: str
    overrides: tuple[str, ...]
    config: Any


def experiment_sweep(root: str, overrides: Sequence[str]) -> list[str]:
    """The overrides that the chosen experiment sweeps; none if it is a single run."""
    import hydra

    chosen = [parse_override(override) for override in overrides]
    named = [item.input_line for item in chosen if item.key_or_group == EXPERIMENT and not item.is_sweep_override()]
    if not named:
        return []
    with hydra_session():
        swept = hydra.compose(root, checked_overrides(root, named), return_hydra_config=True).hydra.sweeper.params
        return [f"{key}={values}" for key, values in (swept or {}).items()]


def plan_runs(root: str, overrides: Sequence[str], schema: type) -> list[Run]:
    """Compose every run now, so that a mistake in the last does not wait for the first to end."""
    typed = [override for override in overrides if not is_for_hydra(override)]
    typed_keys = {parse_override(override).key_or_group for override in typed}
    from_experiment = [item for item in experiment_sweep(root, typed) if item.split("=")[0] not in typed_keys]
    combinations = _combine([*from_experiment, *typed])
    constant = set.intersection(*map(set, combinations))

    runs = []
    for number, combination in enumerate(combinations):
        varying = [item for item in combination if item not in constant]
        name = " ".join(varying or combination) or "default"
        safe_name = re.sub(r"[^A-Za-z0-9=.-]+", "_", name)[:MAX_FOLDER_NAME].strip("._")
        spelled = tuple(checked_overrides(root, combination))
        folder = f"{number}-{safe_name}"
        runs.append(Run(number, name, folder, spelled, compose(root, combination, schema)))
    return runs


def launch(
    root: str, overrides: Sequence[str], runs: Sequence[Run], job: Callable[[Run], Result], out: Path
) -> list[Result]:
    """Call `job` for each run, through the launcher that the overrides choose."""
    import hydra
    from hydra.core.global_hydra import GlobalHydra
    from hydra.core.plugins import Plugins
    from hydra.experimental.callback import Callback
    from hydra.types import HydraContext

    with hydra_session():
        loader = GlobalHydra.instance().config_loader()
        settings = [override for override in overrides if is_for_hydra(override)]
        _check_launcher(settings, loader.get_group_options(LAUNCHER))
        config = hydra.compose(root, [*_HYDRA_SETTINGS, *settings], return_hydra_config=True)
        no_callbacks: Any = Callback()  # the public base class, whose hooks do nothing
        launcher = Plugins.instance().instantiate_launcher(
            hydra_context=HydraContext(loader, no_callbacks), task_function=partial(_start, job, runs), config=config
        )
        _keep_logs_in(out, launcher)
        try:
            return [done.return_value for done in launcher.launch([run.overrides for run in runs], initial_job_idx=0)]
        except RuntimeError as error:  # how joblib and submitit report a missing cluster or a killed job
            reason = str(error).strip().partition("\n")[0]
            raise BeatprintError(f"the launcher failed: {reason}\nRuns that finished are in {out}") from None


def is_for_hydra(override: str) -> bool:
    """Whether the override chooses or sets up a launcher, and not the command's own work."""
    return override.lstrip("+~").startswith(("hydra.", "hydra/"))


def _combine(overrides: Sequence[str]) -> list[list[str]]:
    """Return the overrides of each run: the Cartesian product of the keys' values. A repeated key takes its last."""
    choices = {}
    for override in map(parse_override, overrides):
        if not override.is_sweep_override():
            values = [override.get_value_element_as_str()]
        elif override.is_discrete_sweep():
            values = list(override.sweep_string_iterator())
        else:
            values = []
        if not values:
            raise UsageError(f"{override.input_line} names no values to run; write key=a,b or key=range(start,stop)")
        key = override.get_key_element()
        choices[key] = [f"{key}={value}" for value in values]
    return [list(combination) for combination in itertools.product(*choices.values())]


def _check_launcher(settings: Sequence[str], installed: Sequence[str]) -> None:
    for key, _, name in (setting.partition("=") for setting in settings):
        if key != LAUNCHER or name in installed:
            continue
        if name in LAUNCHER_PACKAGES:
            raise UsageError(f"the {name} launcher is missing; install it with: pip install {LAUNCHER_PACKAGES[name]}")
        raise UsageError(f"unknown launcher {name!r}; {choose_from(name, sorted({*LAUNCHER_PACKAGES, *installed}))}")


def _keep_logs_in(out: Path, launcher: Any) -> None:
    """Submitit passes each job through a folder, which must lie on the shared file system."""
    parameters = getattr(launcher, "params", {})
    if parameters.get("submitit_folder") == f"./{SUBMITIT_LOGS}":
        parameters["submitit_folder"] = str(out.absolute() / SUBMITIT_LOGS)


def _start(job: Callable[[Run], Result], runs: Sequence[Run], _composed: object) -> Result:
    from hydra.core.hydra_config import HydraConfig

    return job(runs[HydraConfig.get().job.num])
