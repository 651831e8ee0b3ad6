"""ECG paper as a drawing in millimetres: a rhythm strip, the twelve-lead sheet, and the median beats."""

from dataclasses import dataclass, field

import numpy as np

from beatprint.core.label_tables import LabelTables, finite_median, leads_by_use, read_leads, shown_classes
from beatprint.core.recording import MILLIVOLT, STANDARD_LEADS, Recording
from beatprint.measures.amplitudes import standard_columns
from beatprint.measures.median_beat import MedianBeat

MM_PER_S = 25
MM_PER_MV = 10
UNSCALED_MM = 18  # the height of the tallest lead, where there is no unit
WIDTH_MM = 260  # it fits across A4 and Letter
MARGIN_MM = 10  # on the left, for the calibration pulse
SHEET_S = 10
SHEET_ROWS = 3
SHEET_COLUMNS = 4
RHYTHM_LEAD = "II"
ROW_MM = 30
HEAD_MM = 5
SHEET_HEAD_MM = 10
MEDIANS_PER_ROW = 6
MEDIAN_CELL_MM = 40
MEDIAN_ROW_MM = 45
MEDIAN_BASELINE_MM = 20
MAX_DRAWN_FS = 500
STEPS_PER_MM = 50  # paths are in whole steps, which are short to write
_PULSE_MM = np.array([[1, 0], [2.5, 0], [2.5, MM_PER_MV], [7.5, MM_PER_MV], [7.5, 0], [9, 0]])


@dataclass
class Paper:
    """Traces, lead names (x, y, text), beats' classes (x, y, class) and ticks (x, y), from the top left corner."""

    height: int
    is_calibrated: bool
    start_s: float = 0.0
    width: int = WIDTH_MM
    steps_per_mm: int = STEPS_PER_MM
    paths: list[str] = field(default_factory=list)
    names: list[tuple[float, float, str]] = field(default_factory=list)
    classes: list[tuple[float, float, str]] = field(default_factory=list)
    ticks: list[tuple[float, float]] = field(default_factory=list)

    def trace(self, heights_mm: np.ndarray, fs: float, left: float, baseline: float, name: str) -> None:
        """Draw one lead at the standard speed, with its name."""
        across = np.arange(len(heights_mm)) / fs * MM_PER_S
        step = int(np.ceil(fs / MAX_DRAWN_FS))
        self._line(left + across[::step], baseline - heights_mm[::step])
        self.names.append((left + 1.5, baseline - ROW_MM / 3, name))

    def pulse(self, baseline: float) -> None:
        """Draw 1 mV for 200 ms in the margin."""
        if self.is_calibrated:
            self._line(_PULSE_MM[:, 0], baseline - _PULSE_MM[:, 1])

    def _line(self, x: np.ndarray, y: np.ndarray) -> None:
        known = np.isfinite(y)
        points = np.column_stack([x, y.clip(0, self.height)])[known]
        steps = np.diff(np.round(points * STEPS_PER_MM).astype(int), axis=0, prepend=0).tolist()
        moves = np.where(np.append(False, known[:-1]), "l", "m")[known].tolist()
        self.paths.append("".join(f"{move}{dx} {dy}" for move, (dx, dy) in zip(moves, steps, strict=True)))


def rhythm_strip(labels: LabelTables) -> Paper:
    """Return the first ten readable seconds of the main lead."""
    columns = leads_by_use(labels)[:1]
    start, heights = _ten_seconds(labels, columns)
    paper = Paper(ROW_MM + HEAD_MM, _is_calibrated(labels.recording, columns), start / labels.recording.fs)
    _draw_rhythm(paper, labels, heights[:, 0], labels.recording.leads[columns[0]], top=0)
    return paper


def twelve_lead_sheet(labels: LabelTables) -> Paper | None:
    """Return four columns of three leads, 2.5 s each, over ten seconds of lead II; None without all twelve leads."""
    fs = labels.recording.fs
    by_name = standard_columns(labels.recording.leads)
    if len(by_name) < len(STANDARD_LEADS):
        return None
    columns = [by_name[name] for name in STANDARD_LEADS]
    start, heights = _ten_seconds(labels, columns)
    paper = Paper(
        (SHEET_ROWS + 1) * ROW_MM + SHEET_HEAD_MM + 2 * HEAD_MM, _is_calibrated(labels.recording, columns), start / fs
    )
    edges = np.round(np.linspace(0, SHEET_S * fs, SHEET_COLUMNS + 1)).astype(int)
    for number, name in enumerate(STANDARD_LEADS):
        column, row = divmod(number, SHEET_ROWS)
        left = MARGIN_MM + edges[column] / fs * MM_PER_S
        baseline = SHEET_HEAD_MM + row * ROW_MM + ROW_MM / 2
        paper.trace(heights[edges[column] : edges[column + 1], number], fs, left, baseline, name)
        if column:
            paper.ticks.append((left, baseline))
        else:
            paper.pulse(baseline)
    rhythm = heights[:, STANDARD_LEADS.index(RHYTHM_LEAD)]
    _draw_rhythm(paper, labels, rhythm, RHYTHM_LEAD, top=SHEET_HEAD_MM + SHEET_ROWS * ROW_MM)
    return paper


def median_beats(beat: MedianBeat, recording: Recording, columns: list[int]) -> Paper:
    """Return the median beat of each of its leads, with a tick at each boundary of its waves."""
    rows = -(-len(columns) // MEDIANS_PER_ROW)
    paper = Paper(rows * MEDIAN_ROW_MM, _is_calibrated(recording, columns))
    heights = _in_mm(beat.values, paper.is_calibrated)
    for number, column in enumerate(columns):
        row, cell = divmod(number, MEDIANS_PER_ROW)
        left = MARGIN_MM + HEAD_MM + cell * MEDIAN_CELL_MM
        baseline = row * MEDIAN_ROW_MM + MEDIAN_BASELINE_MM
        paper.trace(heights[:, number], beat.fs, left, baseline, recording.leads[column])
        paper.ticks += [(left + at / beat.fs * MM_PER_S, baseline) for at in beat.bounds[np.isfinite(beat.bounds)]]
        if not cell:
            paper.pulse(baseline)
    return paper


def _draw_rhythm(paper: Paper, labels: LabelTables, heights_mm: np.ndarray, name: str, top: float) -> None:
    baseline = top + HEAD_MM + ROW_MM / 2
    paper.trace(heights_mm, labels.recording.fs, MARGIN_MM, baseline, name)
    paper.pulse(baseline)
    beats = labels.beats[labels.beats["time_s"].between(paper.start_s, paper.start_s + SHEET_S, inclusive="left")]
    across = MARGIN_MM + (beats["time_s"] - paper.start_s) * MM_PER_S
    paper.classes += [(x, paper.height - 1.5, label) for x, label in zip(across, shown_classes(beats), strict=True)]


def _ten_seconds(labels: LabelTables, columns: list[int]) -> tuple[int, np.ndarray]:
    """Return the first sample, and the heights in mm, of the first ten seconds that are all usable, if any are."""
    recording = labels.recording
    length = round(SHEET_S * recording.fs)
    starts = np.append(0, labels.unusable["stop"])
    stops = np.append(labels.unusable["start"], len(recording.signal))
    start = int(starts[np.argmax(stops - starts >= length)])
    values = read_leads(recording, start, start + length, columns)
    return start, _in_mm(values - finite_median(values), _is_calibrated(recording, columns))


def _in_mm(values: np.ndarray, is_calibrated: bool) -> np.ndarray:
    if is_calibrated:
        return values * MM_PER_MV
    return values / (np.ptp(np.nan_to_num(values), axis=0).max() or 1) * UNSCALED_MM


def _is_calibrated(recording: Recording, columns: list[int]) -> bool:
    return all(recording.units[column] == MILLIVOLT for column in columns)
