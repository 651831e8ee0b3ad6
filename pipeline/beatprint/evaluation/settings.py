"""What to score, and under which conditions."""

import re
from dataclasses import dataclass, fields, replace
from typing import Literal

from beatprint.core.errors import UsageError
from beatprint.datasets.sets import SETS
from beatprint.runtime.config_schema import choose_from

OWN = "own"  # stands for the user's own records, as a set and as a database
NOISE_SET = "nstdb-noise"
SHORTEST_STRIP_S = 1.0

Leads = Literal["one", "each", "together"]
BeatSource = Literal["own", "reference"]
Classes = Literal["aami", "bxb"]


@dataclass(frozen=True, kw_only=True)
class Conditions:
    """How records are put to the model and scored; conf/evaluate.yaml explains each."""

    leads: Leads = "one"
    noise: str | None = None
    beats: BeatSource = "own"
    classes: Classes = "aami"
    strip_s: float | None = None

    def __post_init__(self) -> None:
        if self.noise is not None:
            split_noise(self.noise)
        if self.strip_s is not None and self.strip_s < SHORTEST_STRIP_S:
            raise UsageError(f"strip_s must be at least {SHORTEST_STRIP_S:g} second, or null; got {self.strip_s:g}")

    def departures(self) -> dict:
        """The conditions that differ from the plain ones."""
        chosen = {field.name: getattr(self, field.name) for field in fields(Conditions)}
        return {key: value for key, value in chosen.items() if value != getattr(Conditions, key)}


@dataclass(frozen=True, kw_only=True)
class Trial(Conditions):
    """One set of records under one choice of conditions."""

    set: str

    @property
    def name(self) -> str:
        """The set, and the overrides that ask for these conditions."""
        spelled = (
            f"{key}={value:g}" if key == "strip_s" else f"{key}={value}" for key, value in self.departures().items()
        )
        return " ".join([self.set, *spelled])


@dataclass(frozen=True, kw_only=True)
class EvaluateConfig(Conditions):
    """The settings of `evaluate`; conf/evaluate.yaml explains each."""

    sets: tuple[str, ...] | str = ("mitdb-ds2", "ludb-test")
    trials: tuple[Trial, ...] = ()
    leave_out: tuple[str | int, ...] | str | int = ("mitdb/232",)
    resamples: int = 1000
    seed: int = 0
    allow_training_records: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        for key in ("resamples", "seed"):
            if getattr(self, key) < 0:
                raise UsageError(f"{key} must be 0 or more; got {getattr(self, key)}")


def plan_trials(config: EvaluateConfig, *, own_records: bool = False, records_given: bool = False) -> list[Trial]:
    """The trials of a run, each once. A suite's trial takes from the run the conditions that it leaves plain."""
    if records_given and config.trials:
        raise UsageError("a suite names its own record sets; leave out either the suite or your records")
    trials = list(config.trials) or [Trial(set=name) for name in as_words(config.sets)]
    choices = [name for name in SETS if name != NOISE_SET]
    if not trials and not own_records:
        raise UsageError(f"sets is empty; {choose_from('', choices)}")
    for trial in trials:
        if trial.set not in choices:
            raise UsageError(f"cannot score the set {trial.set!r}; {choose_from(trial.set, choices)}")
    if own_records:
        trials.insert(0, Trial(set=OWN))
    return list(dict.fromkeys(replace(trial, **config.departures() | trial.departures()) for trial in trials))


def split_noise(noise: str) -> tuple[str, float]:
    """The kind of noise and the signal-to-noise ratio in dB, from text such as ``em:6``."""
    parts = re.fullmatch(r"(\w+):(-?\d{1,3}(?:\.\d+)?)", noise)
    if not parts or parts[1] not in SETS[NOISE_SET]:
        raise UsageError(
            f"noise must be KIND:DB, such as em:6, with a kind of {', '.join(SETS[NOISE_SET])}; got {noise!r}"
        )
    return parts[1], float(parts[2])


def as_words(setting: tuple[str | int, ...] | str | int) -> list[str]:
    """A setting that takes one name or a list of them. Hydra reads a name such as 232 as a number."""
    return [str(word) for word in (setting if isinstance(setting, tuple) else [setting])]
