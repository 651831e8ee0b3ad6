"""What can be set in a simulated recording."""

from dataclasses import dataclass
from numbers import Integral
from typing import Literal, get_args

from beatprint.core.errors import UsageError
from beatprint.core.recording import DAY_S, MAX_FS, MIN_FS
from beatprint.simulation.morphology import LEAD_GAINS, Preset
from beatprint.transforms.checks import require_between, require_choice

Rhythm = Literal[
    "sinus",
    "atrial_fibrillation",
    "atrial_flutter",
    "ventricular_bigeminy",
    "ventricular_trigeminy",
    "supraventricular_run",
    "ventricular_run",
    "paced",
]
AvBlock = Literal["none", "first_degree", "wenckebach", "mobitz_2", "complete"]

MAX_VALUES = 500_000_000  # samples times leads: 4 GB
MAX_ECTOPIC_SHARE = 0.5
_SHARES = ("supraventricular_share", "ventricular_share", "fusion_share")
_CHOICES = {"preset": get_args(Preset), "rhythm": get_args(Rhythm), "av_block": get_args(AvBlock)}
_RANGES = (
    {"seconds": (1, 14 * DAY_S), "fs": (MIN_FS, MAX_FS), "heart_rate": (20, 240), "variability": (0, 0.2)}
    | dict.fromkeys(_SHARES, (0, MAX_ECTOPIC_SHARE))
    | dict.fromkeys(("white_mv", "mains_mv", "wander_mv", "muscle_mv"), (0, 100))
    | {"mains_hz": (10, 1000)}
)
_MIN_EPISODE_S = 2


@dataclass(frozen=True)
class SimulationSettings:
    """The settings of one simulated recording; `beatprint.simulate` describes each."""

    preset: Preset = "normal"
    seconds: float = 30.0
    seed: int = 0
    fs: float = 360.0
    leads: tuple[str, ...] = ("II",)
    heart_rate: float = 72.0
    variability: float = 0.04
    rhythm: Rhythm = "sinus"
    episode_s: float | None = None
    av_block: AvBlock = "none"
    supraventricular_share: float = 0.0
    ventricular_share: float = 0.0
    fusion_share: float = 0.0
    white_mv: float = 0.005
    mains_mv: float = 0.0
    mains_hz: float = 50.0
    wander_mv: float = 0.0
    muscle_mv: float = 0.0

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            require_choice(name, getattr(self, name), choices)
        for name, (low, high) in _RANGES.items():
            require_between(name, getattr(self, name), low, high)
        if self.episode_s is not None:
            require_between("episode_s", self.episode_s, _MIN_EPISODE_S, _RANGES["seconds"][1])
        if not isinstance(self.seed, Integral) or self.seed < 0:
            raise UsageError(f"seed must be a whole number from 0 up; got {self.seed!r}")
        object.__setattr__(self, "leads", _lead_names(self.leads))
        if self.samples * len(self.leads) > MAX_VALUES:
            raise UsageError(f"that is more than {MAX_VALUES:,} values; lower seconds, fs or the number of leads")
        self._check_rhythm()

    @property
    def samples(self) -> int:
        """The length of the recording."""
        return round(self.seconds * self.fs)

    def _check_rhythm(self) -> None:
        if sum(getattr(self, name) for name in _SHARES) > MAX_ECTOPIC_SHARE:
            raise UsageError(f"{', '.join(_SHARES)} may add up to {MAX_ECTOPIC_SHARE} at most")
        if self.rhythm == "sinus":
            return
        if self.av_block != "none":
            raise UsageError(f"av_block needs rhythm=sinus; got rhythm={self.rhythm}")
        for name in _SHARES:
            in_fibrillation = (name, self.rhythm) == ("ventricular_share", "atrial_fibrillation")
            if getattr(self, name) and self.episode_s is None and not in_fibrillation:
                raise UsageError(f"{name} has no effect in {self.rhythm}; set episode_s to alternate it with sinus")


def _lead_names(leads: object) -> tuple[str, ...]:
    spelling = {name.lower(): name for name in LEAD_GAINS}
    wanted = [str(lead).lower() for lead in (leads if isinstance(leads, list | tuple) else [leads])]
    if not wanted or not set(wanted) <= set(spelling) or len(set(wanted)) < len(wanted):
        raise UsageError(f"leads must be different names from {', '.join(LEAD_GAINS)}; got {leads!r}")
    return tuple(spelling[lead] for lead in wanted)
