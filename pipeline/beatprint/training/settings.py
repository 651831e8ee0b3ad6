"""The settings of `train`; the files under conf/ explain each."""

from dataclasses import dataclass
from typing import Literal

from beatprint.core.errors import UsageError
from beatprint.datasets.sets import SETS
from beatprint.learning.estimators import Blend, Boosting, Forest, Lda, Mlp, Svm
from beatprint.learning.mlp import MlpSettings
from beatprint.observe.preprocessing.lead import FrontEndSettings
from beatprint.runtime.config_schema import choose_from
from beatprint.transforms.cwt import Wavelet

FOLDS = 4
FeatureKind = Literal["descriptors", "hht", "waveform"]


@dataclass(frozen=True)
class Data:
    """The named sets for the segmenter and the classifier, whether noise is real, and how much of PTB-XL each gets."""

    segmenter: tuple[str, ...]
    classifier: tuple[str, ...]
    recorded_noise: bool
    wave_strips: int
    class_strips: int

    def __post_init__(self) -> None:
        choices = [name for name in SETS if name != "nstdb-noise"]
        for name in (*self.segmenter, *self.classifier):
            if name not in choices:
                raise UsageError(f"unknown record set {name!r}; {choose_from(name, choices)}")


@dataclass(frozen=True)
class Conditioning:
    """The denoiser that runs before the band-pass filter, if any."""

    denoiser: Literal["nonlocal", "wpt-hht", "fswt", "wavelet", "emd", "aimf"] | None


@dataclass(frozen=True)
class FeatureChoice:
    """The kinds of feature that are left out."""

    without: tuple[FeatureKind, ...]

    def __call__(self, group: str) -> bool:
        """Whether a named group of features is used."""
        return group.partition(".")[0] not in self.without


@dataclass(frozen=True)
class Fingerprinting:
    """The wavelet, and the fewest levels that make a fingerprint an event."""

    wavelet: Wavelet
    shortest: int

    def __post_init__(self) -> None:
        if not 1 <= self.shortest <= self.wavelet.levels:
            raise UsageError(f"fingerprints.shortest must be from 1 to {self.wavelet.levels}; got {self.shortest}")


@dataclass(frozen=True)
class Discriminative:
    """The HMM whose emissions are MLPs."""

    name: Literal["discriminative"]
    qrs: MlpSettings
    revision: MlpSettings
    rounds: int
    waves: MlpSettings
    p_waves: MlpSettings
    gate: MlpSettings
    min_gate_probability: float
    settled_qrs_log_odds: float
    settled_p_log_odds: float


@dataclass(frozen=True)
class Generative:
    """The paper's own HMM."""

    name: Literal["generative"]
    bins: int
    clusters: int
    iterations: int


@dataclass(frozen=True)
class Classical:
    """The sample-by-sample HMM."""

    name: Literal["classical"]
    clusters: int
    iterations: int


@dataclass(frozen=True)
class Shipped:
    """The shipped model's segmenter, as it is."""

    name: Literal["shipped"]


@dataclass(frozen=True)
class Rhythms:
    """The rhythm model's MLPs, the probability that a name needs, and the MLP that then judges the P waves."""

    network: MlpSettings
    members: int
    fusion: MlpSettings
    gaps: MlpSettings
    min_probability: float
    p_waves: MlpSettings

    def __post_init__(self) -> None:
        if self.members < 1 or not 0 <= self.min_probability < 1:
            raise UsageError(
                "rhythms.members must be at least 1, and rhythms.min_probability from 0 to below 1; "
                f"got {self.members} and {self.min_probability}"
            )


@dataclass(frozen=True)
class TrainConfig:
    """All the settings of `train`. `first_pass` is the network of the beat classifier's first pass."""

    data: Data
    conditioning: Conditioning
    features: FeatureChoice
    segmenter: Discriminative | Generative | Classical | Shipped
    classifier: Blend | Mlp | Boosting | Forest | Lda | Svm
    fingerprints: Fingerprinting
    boundaries: MlpSettings
    first_pass: MlpSettings
    rhythms: Rhythms
    seed: int
    amount: float
    held_out_fold: int | None
    cache: bool

    @property
    def front_end(self) -> FrontEndSettings:
        """All that comes before the segmenter."""
        return FrontEndSettings(self.conditioning.denoiser, self.fingerprints.wavelet, self.fingerprints.shortest)

    def __post_init__(self) -> None:
        if self.seed < 0 or not 0 < self.amount <= 10:
            raise UsageError(
                f"seed must be 0 or more, and amount above 0 and at most 10; got {self.seed}, {self.amount}"
            )
        if isinstance(self.segmenter, Shipped) and self.held_out_fold is not None:
            raise UsageError("the shipped segmenter has seen every fold; leave out held_out_fold or segmenter=shipped")
        if isinstance(self.segmenter, Shipped) and self.front_end != FrontEndSettings():
            raise UsageError("the shipped segmenter has its own conditioning and fingerprints; leave these as they are")
        if self.held_out_fold not in (None, *range(FOLDS)):
            raise UsageError(f"held_out_fold must be null, or from 0 to {FOLDS - 1}; got {self.held_out_fold}")
