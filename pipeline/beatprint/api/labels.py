"""The result of labelling a recording."""

from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from beatprint.core.paths import expand_home
from beatprint.results.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from beatprint.measures.median_beat import MedianBeat


class Labels(Result):
    """Every beat, wave, rhythm episode and unusable segment of a recording.

    Positions are sample numbers in the recording's own signal. What is absent, or cut off by an edge, is missing.

    Attributes
    ----------
    beats, waves, rhythms, unusable : pandas.DataFrame
        One row for each; the manual lists the columns.
    recording : Recording
        The signal that was labelled.
    """

    @classmethod
    def of(cls, result: Result) -> "Labels":
        """Give a result these methods."""
        return cls(**vars(result))

    @property
    def events(self) -> pd.DataFrame:
        """Couplets, runs, pauses, blocked P waves, tachycardia and bradycardia, counted from the other tables.

        The columns are `start`, `stop`, `event`, `beats` and `rate_bpm`. Events may overlap. A pause that reaches an
        end of the signal, or a lost signal, has fewer than two beats and no rate.

        Examples
        --------
        >>> import beatprint
        >>> _, labels = beatprint.simulate(seconds=20, heart_rate=120, variability=0)
        >>> labels.events[["event", "rate_bpm"]].round().to_numpy().tolist()
        [['tachycardia', 120.0]]
        """
        from beatprint.measures.events import find_events

        return find_events(self)

    def to_review(self, n: int = 5) -> pd.DataFrame:
        """Return the `n` rows of `beats` whose answers would teach the most, the best first.

        They are doubtful, stand for many other beats, and are unlike each other and those already answered.

        Examples
        --------
        >>> import beatprint
        >>> labels = beatprint.label(beatprint.simulate(ventricular_share=0.1)[0])
        >>> labels.to_review(3)["reviewed"].tolist()
        [False, False, False]
        """
        from beatprint.review.correcting import choose_beats

        return choose_beats(self, n)

    def correct(self, answers: Mapping[int, str]) -> "Labels":
        """Return new labels that follow a person's answers. These labels stay as they are.

        An answer goes to the nearest beat within 100 ms, and adds a beat where there is none. Answers are kept as
        given, add up over calls, and inform similar beats. The rhythms, events and summary follow.

        Parameters
        ----------
        answers : mapping
            From a beat's `sample` to N, S, V, F or Q; or to X, if it is no beat.

        Examples
        --------
        >>> import beatprint
        >>> labels = beatprint.label(beatprint.simulate(seconds=60)[0])
        >>> first, second = labels.beats["sample"][10:12]
        >>> corrected = labels.correct({first: "V", second: "V"})
        >>> corrected.beats.query("reviewed")["label"].tolist()
        ['V', 'V']
        >>> corrected.events["event"].tolist()
        ['ventricular_couplet']
        """
        from beatprint.core.answers import answers_from_mapping
        from beatprint.review.correcting import add_answers

        return Labels.of(add_answers(self, answers_from_mapping(answers, len(self.recording.signal))))

    def correct_rhythm(self, start: int, stop: int, rhythm: str) -> "Labels":
        """Return new labels in which a stretch has this rhythm. The classes, P waves, events and summary follow.

        Parameters
        ----------
        start, stop : int
            The stretch's first sample, and the one after its last.
        rhythm : str
            Any name that `rhythms` can have, or ``noise``.

        Examples
        --------
        >>> import beatprint
        >>> _, labels = beatprint.simulate(seconds=60)
        >>> corrected = labels.correct_rhythm(7200, 14400, "atrial_flutter")
        >>> corrected.rhythms[["rhythm", "reviewed"]].to_numpy().tolist()
        [['sinus', False], ['atrial_flutter', True], ['sinus', False]]
        """
        from beatprint.core.answers import rhythm_answer
        from beatprint.review.correcting import add_answers

        return Labels.of(add_answers(self, [rhythm_answer(start, stop, rhythm, len(self.recording.signal))]))

    def correct_wave(
        self,
        sample: int,
        wave: str,
        *,
        onset: int | None = None,
        peak: int | None = None,
        offset: int | None = None,
        scope: str = "beat",
    ) -> "Labels":
        """Return new labels in which a beat's wave has these points. The intervals and the summary follow.

        Parameters
        ----------
        sample : int
            The beat's, to within 100 ms.
        wave : {"P", "QRS", "T"}
        onset, peak, offset : int, optional
            The new samples. With a `peak`, a beat gains a wave that it lacked.
        scope : {"beat", "family"}
            With ``family``, the point moves as far in every beat of the family that has no such answer of its own.

        Examples
        --------
        >>> import beatprint
        >>> _, labels = beatprint.simulate(seconds=10, fs=500)
        >>> end = labels.waves.query("wave == 'T' and beat == 3")["offset"].item()
        >>> corrected = labels.correct_wave(labels.beats["sample"][3], "T", offset=end + 20)
        >>> round(corrected.beats["qt_ms"][3] - labels.beats["qt_ms"][3])
        40
        """
        from beatprint.core.answers import wave_answers
        from beatprint.review.correcting import add_answers

        new = wave_answers(sample, wave, (onset, peak, offset), scope, len(self.recording.signal))
        return Labels.of(add_answers(self, new))

    def measurements(self) -> pd.DataFrame:
        """Return a row for each lead, from its median normal beat, in the lead's unit.

        The columns are `lead`, `p_amplitude`, `q_amplitude`, `r_amplitude`, `s_amplitude`, `t_amplitude` and
        `st_level`, which is taken 60 ms after the QRS ends. Without a normal beat they are missing.

        Examples
        --------
        >>> import beatprint
        >>> _, labels = beatprint.simulate(seconds=10, leads=("II", "V1"))
        >>> table = labels.measurements().set_index("lead")
        >>> (table["r_amplitude"] > -table["s_amplitude"]).to_dict()
        {'II': True, 'V1': False}
        """
        from beatprint.measures.amplitudes import measure_leads

        return measure_leads(self._median_beat(), self.recording.leads)

    def median_beats(self) -> pd.DataFrame:
        """Return the beats that `measurements` reads: a column for each lead, indexed by the ms from the QRS peak.

        The level just before the QRS is zero. Without a normal beat there are no rows.

        Examples
        --------
        >>> import beatprint
        >>> _, labels = beatprint.simulate(seconds=10, leads=("II", "V5"))
        >>> labels.median_beats().loc[0].round(1).to_dict()
        {'II': 1.1, 'V5': 1.4}
        """
        from beatprint.measures.median_beat import median_beat_table

        return median_beat_table(self._median_beat(), self.recording.leads)

    def _median_beat(self) -> "MedianBeat | None":
        from beatprint.measures.median_beat import median_beat
        from beatprint.measures.window import Window

        return median_beat(Window.whole(self), list(range(len(self.recording.leads))))

    def nn_intervals(self) -> pd.DataFrame:
        """Return the normal-to-normal intervals that HRV is computed from: `time_s` of the second beat, and `nn_ms`.

        Examples
        --------
        >>> import beatprint
        >>> _, labels = beatprint.simulate(seconds=10, heart_rate=60, variability=0)
        >>> labels.nn_intervals()["nn_ms"].unique().tolist()
        [1000.0]
        """
        from beatprint.measures.hrv import nn_table

        return nn_table(self.beats, self.rhythms)

    def features(self) -> pd.DataFrame:
        """Return a row for each beat, with named numeric columns and nothing missing, ready for scikit-learn.

        They describe the beat's timing, and its waves in the lead of best quality. The manual lists them.

        Examples
        --------
        >>> import beatprint
        >>> labels = beatprint.label(beatprint.simulate(seconds=10)[0])
        >>> features = labels.features()
        >>> len(features) == len(labels.beats), "qrs_concavity" in features
        (True, True)
        """
        from beatprint.results.feature_table import feature_table
        from beatprint.review.evidence import profiles_of

        table = feature_table(profiles_of(self), self.beats["rr_ms"].to_numpy() / 1000)
        return table.set_axis(self.beats.index)

    def summary(self, start_s: float | None = None, stop_s: float | None = None) -> dict[str, Any]:
        """Duration, usable share, beats by class, heart rate, median intervals, episodes and HRV.

        This is what ``summary.json`` holds. A measure that cannot be known is None.

        Parameters
        ----------
        start_s, stop_s : float, optional
            Sum up only what lies between these seconds. Episodes and events count as far as they reach in.

        Examples
        --------
        >>> import beatprint
        >>> _, labels = beatprint.simulate(seconds=10, heart_rate=60, variability=0)
        >>> summary = labels.summary()
        >>> summary["beats"], summary["heart_rate"]["mean_bpm"]
        (10, 60.0)
        >>> labels.summary(start_s=2, stop_s=6)["beats"]
        4
        """
        from beatprint.results.summary import summarize, summarize_between

        return summarize(self) if start_s is None and stop_s is None else summarize_between(self, start_s, stop_s)

    def trends(
        self, seconds: float | None = None, *, windows: Iterable[Sequence[float]] | pd.DataFrame | None = None
    ) -> pd.DataFrame:
        """Return a row of figures for each window: beats, rate, variability, intervals, ST level and breathing rate.

        What a window is too short for is missing. The manual lists the columns.

        Parameters
        ----------
        seconds : float, optional
            The length of each window, from the first sample on. The last may be shorter.
        windows : pairs of (start, stop) in seconds, or a table with `start_s` and `stop_s`, optional
            In place of `seconds`. A table, such as ``recording.markers``, lends the rows its index. A marker of an
            instant lasts until the next one starts.

        Examples
        --------
        >>> import beatprint
        >>> _, labels = beatprint.simulate(seconds=60, heart_rate=60, variability=0)
        >>> labels.trends(30)[["start_s", "beats", "mean_bpm"]].to_numpy().tolist()
        [[0.0, 30.0, 60.0], [30.0, 30.0, 60.0]]
        >>> labels.trends(windows=[(10, 25)])["beats"].tolist()
        [15]
        """
        from beatprint.results.trends import trends

        return trends(self, seconds, windows)

    def plot(
        self,
        start_s: float = 0.0,
        seconds: float = 10.0,
        *,
        lead: str | Sequence[str] | None = None,
        ax: "Axes | Sequence[Axes] | None" = None,
    ) -> "Figure":
        """Draw a segment on an ECG grid, with the waves shaded and each beat's class above it.

        Parameters
        ----------
        start_s, seconds : float
            Where the segment starts, and its length: ten minutes at most.
        lead : str or sequence of str, optional
            The leads to draw, by name. By default all, up to twelve.
        ax : matplotlib Axes, or a sequence of them, optional
            Where to draw, one for each lead. Without `lead`, they get the leads on which most waves were measured.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> import beatprint
        >>> _, labels = beatprint.simulate(seconds=10, heart_rate=60, variability=0)
        >>> figure = labels.plot(start_s=2, seconds=4)
        >>> print(*figure.axes[0].get_xlim())
        2.0 6.0
        """
        from beatprint.reports.strip_plot import plot_labels

        return plot_labels(self, start_s, seconds, lead, ax)

    def save(self, folder: str | PathLike[str], *, report: bool = True, marker_text: bool = False) -> Path:
        """Write the tables as CSV, ``summary.json``, the NN intervals, WFDB annotation files and ``report.html``.

        The outputs appear whole or not at all. Answers go into ``corrections.csv``, and any that it holds already are
        kept and applied. ``report=False`` skips the report. Markers are numbered; their text may name a person, and
        is written only with ``marker_text=True``. Returns the folder.

        Examples
        --------
        >>> import beatprint
        >>> _, labels = beatprint.simulate(seconds=10, heart_rate=60, variability=0)
        >>> folder = labels.save("results/simulated")
        >>> sorted(file.name for file in folder.glob("*.csv"))
        ['beats.csv', 'events.csv', 'rhythms.csv', 'unusable.csv', 'waves.csv']
        """
        from beatprint.api.saving import save_labels

        folder = expand_home(folder)
        save_labels(self, folder, report=report, marker_text=marker_text)
        return folder

    def __repr__(self) -> str:
        from beatprint.reports.description import describe

        return f"Labels of {describe(self)}"

    def _repr_html_(self) -> str:
        from beatprint.reports.description import describe
        from beatprint.reports.notebook_view import notebook_view

        return notebook_view(self, describe(self))
