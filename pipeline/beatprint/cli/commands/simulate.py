"""``beatprint simulate``: write simulated ECGs as annotated WFDB records."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from beatprint.cli.jobs import JobResult, run_job
from beatprint.cli.overrides import CliOverrides
from beatprint.core.errors import UsageError
from beatprint.io.atomic import atomic_dir
from beatprint.io.writing import write_beats, write_record, write_waves
from beatprint.runtime.config import save_config
from beatprint.simulation.ecg import synthesize
from beatprint.simulation.settings import SimulationSettings


@dataclass(frozen=True)
class SimulateConfig(SimulationSettings):
    """The settings of ``beatprint simulate``. Each further record takes the next seed."""

    records: int = 1

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.records < 1:
            raise UsageError(f"records must be at least 1; got {self.records}")


SCHEMA = SimulateConfig


def run(*, overrides: CliOverrides, paths: Sequence[Path], out: Path) -> int:
    """Simulate once, or once for each run of a sweep."""
    if paths:
        raise UsageError(f"cannot read {str(paths[0])!r}; write a setting as key=value, such as preset=ischemia")
    return run_job(overrides, SCHEMA, _simulate, out)


def write_simulations(config: SimulateConfig, *, out: Path) -> list[Path]:
    """Write ``out/<preset>_<seed>/`` for each record: signal, beats and rhythms (.atr), waves (.wave) and settings.

    Returns the records' paths, without a suffix.
    """
    paths = []
    for seed in range(config.seed, config.seed + config.records):
        settings = replace(config, seed=seed, records=1)
        name = f"{config.preset}_{seed}"
        recording, annotations = synthesize(settings)
        with atomic_dir(out / name) as staging:
            write_record(replace(recording, name=name), staging)
            write_beats(staging / name, "atr", annotations, recording.fs)
            write_waves(staging / name, "wave", annotations, recording.fs)
            save_config(settings, staging)
        paths.append(out / name / name)
    return paths


def _simulate(config: SimulateConfig, out: Path) -> JobResult:
    paths = write_simulations(config, out=out)
    return JobResult("\n".join(map(str, paths)))
