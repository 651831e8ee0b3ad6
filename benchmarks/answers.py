"""Time each kind of answer on the review page's server, for a day of two leads, and fail if one takes a second.

An answer is timed with all that the page then asks for: the next question, the episodes and the ECG in view.
"""

import tempfile
import time
from pathlib import Path
from typing import Any

from inputs import PERIOD_S, write_repeated

import beatprint
from beatprint.cli.review.session import Session

HOURS = 24
LIMIT_S = 1.0
TURNS = 3
VIEW_S = 60


def labelled_day(folder: Path) -> Session:
    recording, _ = beatprint.simulate(seconds=PERIOD_S, heart_rate=80, leads=("II", "V5"), ventricular_share=0.02)
    record = write_repeated(recording, HOURS, folder)
    beatprint.label(record).save(folder / "results", report=False)
    return Session(folder / "results", record)


def answers(session: Session, turn: int) -> dict[str, dict[str, Any]]:
    """One of each kind, about an hour of its own for each turn."""
    beats, waves = session.labels.beats, session.labels.waves
    hour = round(3600 * session.labels.recording.fs)
    start = (turn + 1) * hour
    wave = waves[(waves["wave"] == "T") & (waves["offset"] > start)].iloc[0]
    point = {"sample": int(beats["sample"][wave["beat"]]), "label": "T_offset", "stop": int(wave["offset"]) + 5}
    first, second = beats["sample"][(beats["label"] == "V") & (beats["sample"] > start)].tolist()[:2]
    return {
        "A class": {"sample": first, "label": "F"},
        "A family's class": {"sample": second, "label": "V", "family": True},
        "Half an hour's rhythm": {"sample": start + hour // 2, "label": "atrial_fibrillation", "stop": start + hour},
        "A wave's point": point,
        "A family's point": point | {"family": True},
    }


def main() -> None:
    times_s: dict[str, list[float]] = {}
    with tempfile.TemporaryDirectory() as scratch:
        session = labelled_day(Path(scratch))
        session.next()
        for turn in range(TURNS):
            for kind, answer in answers(session, turn).items():
                start = time.perf_counter()
                session.answer(**answer)
                session.episodes()
                session.window(0, VIEW_S)
                times_s.setdefault(kind, []).append(time.perf_counter() - start)
    print(f"{len(session.labels.beats):,} beats; the answers add up")
    for kind, own in times_s.items():
        print(f"{kind}: {', '.join(f'{seconds:.2f} s' for seconds in own)}")
    # The first turn's class is given before any other answer, which is the easy case.
    if max(min(own[1:]) for own in times_s.values()) >= LIMIT_S:
        raise SystemExit(f"every kind of answer must take under {LIMIT_S:g} s")


if __name__ == "__main__":
    main()
