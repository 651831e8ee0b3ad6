"""ECG paper as a drawing in millimetres: a rhythm strip, the twelve-lead sheet, and the median beats.

No trace is cut off, or runs into another. Rows move apart as far as a page allows, and then the gain is halved.
"""

from dataclasses import dataclass, field

import numpy as np

from beatprint.core.fiducials import OFFSET, ONSET
from beatprint.core.label_tables import LabelTables, finite_median, leads_by_use, read_leads, shown_classes
from beatprint.core.recording import MILLIVOLT, STANDARD_LEADS, Recording
from beatprint.measures.axes import standard_columns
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
SQUARE_MM = 5
ROW_MM = 30  # at least
NAME_MM = 10  # above the baseline
CLEARANCE_MM = 1
PIECES = 24  # of a row, in each of which it keeps clear of the next
TALLEST_MM = 180  # it fits down A4 and Letter, in landscape
TALLEST_MEDIANS_MM = 135  # above their tables
TALLEST_STRIP_MM = 70
MEDIANS_PER_ROW = 6
MEDIAN_CELL_MM = 40
MAX_DRAWN_FS = 500
STEPS_PER_MM = 50  # paths are in whole steps, which are short to write
_PULSE_MM = np.array([1, 2.5, 2.5, 7.5, 7.5, 9])
_PULSE_MV = np.array([0, 0, 1, 1, 0, 0])


@dataclass
class Paper:
    """Traces, lead names (x, y, text), beats' classes (x, y, class) and ticks (x, y), from the top left corner.

    `gain` is the mm for each unit of the signal, and `baselines` has the height of each row.
    """

    height: int
    baselines: list[int]
    gain: float
    is_calibrated: bool
    start_s: float = 0.0
    width: int = WIDTH_MM
    steps_per_mm: int = STEPS_PER_MM
    paths: list[str] = field(default_factory=list)
    names: list[tuple[float, float, str]] = field(default_factory=list)
    classes: list[tuple[float, float, str]] = field(default_factory=list)
    ticks: list[tuple[float, float]] = field(default_factory=list)

    def trace(self, values: np.ndarray, fs: float, left: float, baseline: float, name: str) -> None:
        """Draw one lead at the standard speed, with its name."""
        heights_mm = values * self.gain
        across = np.arange(len(heights_mm)) / fs * MM_PER_S
        step = int(np.ceil(fs / MAX_DRAWN_FS))
        self._line(left + across[::step], baseline - heights_mm[::step])
        self.names.append((left + 1.5, baseline - NAME_MM, name))

    def pulse(self, baseline: float) -> None:
        """Draw 1 mV for 200 ms in the margin."""
        if self.is_calibrated:
            self._line(_PULSE_MM, baseline - self.gain * _PULSE_MV)

    def _line(self, x: np.ndarray, y: np.ndarray) -> None:
        known = np.isfinite(y)
        points = np.column_stack([x, y])[known]
        steps = np.diff(np.round(points * STEPS_PER_MM).astype(int), axis=0, prepend=0).tolist()
        moves = np.where(np.append(False, known[:-1]), "l", "m")[known].tolist()
        self.paths.append("".join(f"{move}{dx} {dy}" for move, (dx, dy) in zip(moves, steps, strict=True)))


def rhythm_strip(labels: LabelTables) -> Paper:
    """Return the first ten readable seconds of the main lead."""
    columns = leads_by_use(labels)[:1]
    start, values = _ten_seconds(labels, columns)
    paper = _blank_paper([values[:, 0]], values, _is_calibrated(labels.recording, columns), TALLEST_STRIP_MM)
    paper.start_s = start / labels.recording.fs
    _draw_rhythm(paper, labels, values[:, 0], labels.recording.leads[columns[0]])
    return paper


def twelve_lead_sheet(labels: LabelTables) -> Paper | None:
    """Return four columns of three leads, 2.5 s each, over ten seconds of lead II; None without all twelve leads."""
    fs = labels.recording.fs
    by_name = standard_columns(labels.recording.leads)
    if len(by_name) < len(STANDARD_LEADS):
        return None
    columns = [by_name[name] for name in STANDARD_LEADS]
    start, values = _ten_seconds(labels, columns)
    edges = np.round(np.linspace(0, SHEET_S * fs, SHEET_COLUMNS + 1)).astype(int)
    samples = np.arange(len(values))
    first_lead_shown = SHEET_ROWS * (np.searchsorted(edges, samples, "right") - 1)
    rows = [values[samples, first_lead_shown + row] for row in range(SHEET_ROWS)]
    rhythm = values[:, STANDARD_LEADS.index(RHYTHM_LEAD)]
    paper = _blank_paper([*rows, rhythm], values, _is_calibrated(labels.recording, columns), TALLEST_MM)
    paper.start_s = start / fs
    for number, name in enumerate(STANDARD_LEADS):
        column, row = divmod(number, SHEET_ROWS)
        left = MARGIN_MM + edges[column] / fs * MM_PER_S
        baseline = paper.baselines[row]
        paper.trace(rows[row][edges[column] : edges[column + 1]], fs, left, baseline, name)
        if column:
            paper.ticks.append((left, baseline))
        else:
            paper.pulse(baseline)
    _draw_rhythm(paper, labels, rhythm, RHYTHM_LEAD)
    return paper


def median_beats(beat: MedianBeat, recording: Recording, columns: list[int]) -> Paper:
    """Return the median beat of each of its leads, with a tick at each boundary of its waves."""
    cells = np.pad(beat.values, ((0, 0), (0, -len(columns) % MEDIANS_PER_ROW)))
    rows = list(cells.T.reshape(-1, MEDIANS_PER_ROW * len(cells)))
    paper = _blank_paper(rows, beat.values, _is_calibrated(recording, columns), TALLEST_MEDIANS_MM)
    bounds = beat.points[:, [ONSET, OFFSET]]
    for number, column in enumerate(columns):
        row, cell = divmod(number, MEDIANS_PER_ROW)
        left = MARGIN_MM + SQUARE_MM + cell * MEDIAN_CELL_MM
        baseline = paper.baselines[row]
        paper.trace(beat.values[:, number], beat.fs, left, baseline, recording.leads[column])
        paper.ticks += [(left + at / beat.fs * MM_PER_S, baseline) for at in bounds[np.isfinite(bounds)]]
        if not cell:
            paper.pulse(baseline)
    return paper


def _blank_paper(rows: list[np.ndarray], leads: np.ndarray, is_calibrated: bool, tallest_mm: int) -> Paper:
    """Return paper with room for rows of equal length, one below the other, and a line of letters at the foot."""
    gain = MM_PER_MV if is_calibrated else UNSCALED_MM / (np.ptp(np.nan_to_num(leads), axis=0).max() or 1)
    edge = np.zeros(len(rows[0]))
    traces = np.nan_to_num([edge, *rows, edge])
    pieces = np.linspace(0, len(edge), PIECES, endpoint=False).astype(int)
    tops = np.maximum.reduceat(traces, pieces, axis=1)[1:]
    bottoms_above = np.minimum.reduceat(traces, pieces, axis=1)[:-1]
    least_mm = [ROW_MM / 2, *[ROW_MM] * (len(rows) - 1), ROW_MM / 2]
    while True:
        rises_mm = (tops * gain - bottoms_above * gain).max(axis=1)
        gaps_mm = np.maximum(np.ceil((rises_mm + CLEARANCE_MM) / SQUARE_MM) * SQUARE_MM, least_mm)
        if gaps_mm.sum() + SQUARE_MM <= tallest_mm:
            *baselines, foot = np.cumsum(gaps_mm).astype(int).tolist()
            return Paper(foot + SQUARE_MM, baselines, gain, is_calibrated)
        gain /= 2


def _draw_rhythm(paper: Paper, labels: LabelTables, values: np.ndarray, name: str) -> None:
    baseline = paper.baselines[-1]
    paper.trace(values, labels.recording.fs, MARGIN_MM, baseline, name)
    paper.pulse(baseline)
    beats = labels.beats[labels.beats["time_s"].between(paper.start_s, paper.start_s + SHEET_S, inclusive="left")]
    across = MARGIN_MM + (beats["time_s"] - paper.start_s) * MM_PER_S
    paper.classes += [(x, paper.height - 1.5, label) for x, label in zip(across, shown_classes(beats), strict=True)]


def _ten_seconds(labels: LabelTables, columns: list[int]) -> tuple[int, np.ndarray]:
    """Return the first sample, and the levelled values, of the first ten seconds that are all usable, if any are."""
    recording = labels.recording
    length = round(SHEET_S * recording.fs)
    starts = np.append(0, labels.unusable["stop"])
    stops = np.append(labels.unusable["start"], len(recording.signal))
    start = int(starts[np.argmax(stops - starts >= length)])
    values = read_leads(recording, start, start + length, columns)
    return start, values - finite_median(values)


def _is_calibrated(recording: Recording, columns: list[int]) -> bool:
    return all(recording.units[column] == MILLIVOLT for column in columns)
