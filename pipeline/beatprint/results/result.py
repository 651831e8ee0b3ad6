"""A labelled recording: its tables, and what they rest on."""

from dataclasses import dataclass, field

import pandas as pd

from beatprint.core.answers import Answer
from beatprint.core.recording import Recording
from beatprint.results.evidence import Evidence, Uncovered


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The tables of a recording. It is never changed: a correction makes a new one.

    Attributes
    ----------
    evidence : Evidence or None
        About the beats of the model-labelled tables. Results of release 0.1.0, and simulated ones, have none.
    answers, original
        A person's answers, and the model-labelled result that they were given to; None without answers.
    unfit : dict
        The answers that changed nothing when they were last applied, each with the reason.
    saved_axis : dict or None
        As a saved summary gives it, since it cannot be had from the tables. `saved_answers` were applied then.
    """

    beats: pd.DataFrame
    waves: pd.DataFrame
    rhythms: pd.DataFrame
    unusable: pd.DataFrame
    recording: Recording
    evidence: Evidence | None = field(default=None, kw_only=True)
    answers: tuple[Answer, ...] = field(default=(), kw_only=True)
    original: "Result | None" = field(default=None, kw_only=True)
    unfit: dict[Answer, str] = field(default_factory=dict, kw_only=True)
    uncovered: Uncovered = field(default_factory=Uncovered, kw_only=True)
    saved_axis: dict[str, float | None] | None = field(default=None, kw_only=True)
    saved_answers: tuple[Answer, ...] = field(default=(), kw_only=True)


def kept_evidence(result: Result) -> Evidence | None:
    """Return the evidence about the beats of the model-labelled tables; None unless it covers them all."""
    samples = (result.original or result).beats["sample"].to_numpy("int64")
    return result.evidence and result.evidence.about(samples)
