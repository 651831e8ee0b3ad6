"""The manual's accuracy tables, from the rows of `scores.csv`."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from manual import rewrite, table

from beatprint.core.rhythms import SCORED_RHYTHMS
from beatprint.evaluation.settings import Trial
from beatprint.metrics.alarm_scores import OTHER_SIGNALS
from beatprint.reports.format import display_name

PAGE = "docs/accuracy.md"
DS2 = "mitdb-ds2"
HANDHELD = "cinc2017-test"
HOSPITAL = {"Lead II": "ptbxl-test", "Twelve leads": "ptbxl-test leads=together"}
CHAPMAN = "chapman-test leads=together"
ARRESTS = "cudb-test"
ALARMS = "cinc2015-test leads=together"
WAVE_TRIALS = {
    "LUDB, lead II": Trial(set="ludb-test"),
    "LUDB, each lead alone": Trial(set="ludb-test", leads="each"),
    "LUDB, twelve leads together": Trial(set="ludb-test", leads="together"),
    "QT Database, first lead": Trial(set="qtdb-test"),
    "LUDB, each lead, muscle noise at 12 dB": Trial(set="ludb-test", leads="each", noise="ma:12"),
    "LUDB, lead II, electrode motion at 12 dB": Trial(set="ludb-test", noise="em:12"),
}
QRS_TRIALS = {"As recorded": Trial(set=DS2), "With electrode motion at 6 dB": Trial(set=DS2, noise="em:6")}
_SETS = {
    DS2: "MIT-BIH DS2",
    "mitdb-paced-test": "MIT-BIH, paced",
    "svdb-test": "Supraventricular Database",
    "qtdb-test-beats": "QT Database, with beats",
    "vfdb-test": "Malignant Ventricular Ectopy Database",
    HANDHELD: "Handheld strips",
    HOSPITAL["Twelve leads"]: "PTB-XL",
    CHAPMAN: "Chapman-Shaoxing",
    ARRESTS: "Cardiac arrests",
    ALARMS: "Before alarms in intensive care",
    "ludb-test": "LUDB",
    "qtdb-test": "QT Database, with waves",
}
_DS2_CONDITIONS = {
    "beats=reference": "at the reference's beats",
    "classes=bxb": "escape beats as S",
    "strip_s=10": "in ten-second strips",
    "noise=em:6": "electrode motion at 6 dB",
}
_MIN_BEATS = 30  # of a class in a set, for its F1 to be shown


class Scores:
    """One system's figures."""

    def __init__(self, rows: pd.DataFrame) -> None:
        self._rows = {(row.trial, row.record, row.kind, row.item, row.measure): row for row in rows.itertuples()}

    def value(self, trial: str, *key: str, record: str = "all") -> float:
        """Return the figure of one kind, item and measure; NaN if there is none."""
        return getattr(self._rows.get((trial, record, *key)), "value", np.nan)

    def cell(self, trial: str, *key: str, digits: int = 2, interval: bool = False, record: str = "all") -> str:
        """Return it as text; empty if there is none."""
        row = self._rows.get((trial, record, *key))
        if row is None or np.isnan(row.value):
            return ""
        text = f"{row.value:,.{digits}f}"
        if not interval or np.isnan(row.ci95_low):
            return text
        return f"{text} ({row.ci95_low:.{digits}f}–{row.ci95_high:.{digits}f})"

    def percent(self, trial: str, *key: str) -> str:
        """Return a share as text; empty if there is none."""
        share = self.value(trial, *key)
        return "" if np.isnan(share) else f"{share:.1%}"


Peers = Mapping[str, Scores]
_STRICT_F1 = ("waves", "all", "strict_f1")
_QRS_F1 = ("beats", "QRS", "f1")


def rewrite_all(ours: Scores, reviewed: Scores, delineators: Peers, detectors: Peers) -> None:
    """Rewrite the accuracy page's tables, and the README's."""
    tables = {
        "waves": _beside_peers("Strict F1", WAVE_TRIALS, _STRICT_F1, 3, ours, delineators),
        "boundaries": _boundaries(ours),
        "qrs": _beside_peers("QRS F1 on MIT-BIH DS2", QRS_TRIALS, _QRS_F1, 4, ours, detectors),
        "classes": _classes(ours),
        "reviewed": _reviewed(reviewed, ours),
        "rhythms": _rhythms(ours),
        "runs": _runs(ours),
        "strips": _strips(ours),
        "hospital": _hospital(ours),
        "arrests": _arrests(ours),
        "alarms": _alarms(ours),
        "declined": _declined(ours),
    }
    for name, text in tables.items():
        rewrite(PAGE, name, text)
    rewrite("README.md", "accuracy", _headline(ours, delineators, detectors))


def _beside_peers(
    title: str, trials: Mapping[str, Trial], key: tuple[str, ...], digits: int, ours: Scores, peers: Peers
) -> str:
    rows = [
        [name, ours.cell(trial.name, *key, digits=digits, interval=True)]
        + [scores.cell(trial.name, *key, digits=digits) for scores in peers.values()]
        for name, trial in trials.items()
    ]
    return table([title, "beatprint", *peers], rows)


def _boundaries(ours: Scores) -> str:
    columns = ["LUDB, each lead alone", "LUDB, twelve leads together", "QT Database, first lead"]
    items = {f"{wave} {end}set": ("waves", f"{wave}_{end}") for wave in ("P", "QRS", "T") for end in ("on", "off")}
    items |= {f"{name} interval": ("intervals", name) for name in ("PR", "QRS", "QT")}

    def cell(trial: str, item: tuple[str, str]) -> str:
        mean, deviation = (ours.value(trial, *item, measure) for measure in ("mean_ms", "sd_ms"))
        error = "" if np.isnan(mean) else f"{round(mean):+d} ± {deviation:.0f}".replace("-", "−").replace("+0", "0")
        return ", ".join(filter(None, [ours.cell(trial, *item, "f1", digits=3), error]))

    return table(
        ["", *columns],
        [[name, *(cell(WAVE_TRIALS[each].name, item) for each in columns)] for name, item in items.items()],
    )


def _classes(ours: Scores) -> str:
    cases = []
    for name in (DS2, "svdb-test", "qtdb-test-beats", "mitdb-paced-test"):
        cases += [(_SETS[name], name, "all"), ("The same, both leads", f"{name} leads=together", "all")]
    cases.append(("DS2 without record 232", DS2, "all without mitdb/232"))
    cases += [(f"DS2, {title}", f"{DS2} {setting}", "all") for setting, title in _DS2_CONDITIONS.items()]

    def f1(trial: str, label: str, record: str) -> str:
        if not ours.value(trial, "beats", label, "n", record=record) >= _MIN_BEATS:
            return ""
        return ours.cell(trial, "beats", label, "f1", digits=3, interval=label in "SV", record=record)

    rows = [
        [title, *(f1(trial, label, record) for label in "SVFQ")]
        + [
            ours.cell(trial, "beats", "all", measure, digits=3, record=record)
            for measure in ("accuracy", "calibration_error")
        ]
        for title, trial, record in cases
    ]
    rates = [[ours.cell(DS2, "beats", label, measure) for measure in ("se", "ppv")] for label in "SV"]
    note = "On DS2, S has a sensitivity of {} and a positive predictivity of {}; V has {} and {}.".format(
        *rates[0], *rates[1]
    )
    return f"{table(['F1', 'S', 'V', 'F', 'Q', 'Accuracy', 'Calibration error'], rows)}\n\n{note}"


def _reviewed(reviewed: Scores, ours: Scores) -> str:
    def f1(name: str, label: str) -> str:
        enough = ours.value(name, "beats", label, "n") >= _MIN_BEATS
        return reviewed.cell(name, "beats", label, "f1", digits=3) if enough else ""

    return table(["F1", *"SVF"], [[_SETS[name], *(f1(name, label) for label in "SVF")] for name in (DS2, "svdb-test")])


def _rhythms(ours: Scores) -> str:
    names = {rhythm: display_name(rhythm) for rhythm in SCORED_RHYTHMS}
    names |= {
        "fibrillation_or_flutter": "atrial fibrillation or flutter",
        "vt_or_vf": "ventricular run or fibrillation",
    }
    rows = []
    for name in (DS2, "mitdb-paced-test", "vfdb-test"):
        title = _SETS[name]
        for rhythm, words in names.items():
            if ours.value(name, "rhythms", rhythm, "n") > 0:
                rates = [
                    ours.cell(name, kind, rhythm, measure)
                    for kind in ("rhythms", "episodes")
                    for measure in ("se", "ppv")
                ]
                rows.append([title, words, ours.cell(name, "rhythms", rhythm, "n", digits=0), *rates])
                title = ""
    header = ["Records", "Rhythm", "Seconds", "Se by duration", "+P by duration", "Se by episode", "+P by episode"]
    errors = [ours.cell(DS2, "rhythm_confidence", way, "calibration_error") for way in ("by_duration", "by_episode")]
    noise = ours.percent("vfdb-test", "rhythms", "noise", "as_vt_or_vf")
    return (
        f"{table(header, rows)}\n\n"
        f"The calibration error of an episode's `confidence` on DS2 is {errors[0]} by duration, "
        f"and {errors[1]} if each episode counts once.\n"
        f"In the Malignant Ventricular Ectopy Database, {noise} of the time marked as noise "
        "is called a ventricular run or fibrillation."
    )


def _runs(ours: Scores) -> str:
    events = {
        "couplet": ("runs", "ventricular_couplet"),
        "run of three to five beats": ("runs", "short_run"),
        "longer run": ("runs", "long_run"),
        "any run, by overlap (not EC57)": ("run_overlap", "ventricular_run"),
    }
    rows = [
        [_SETS[name], title, ours.cell(name, *event, "n", digits=0)]
        + [ours.cell(name, *event, measure) for measure in ("se", "ppv")]
        for name in (DS2, "svdb-test")
        for title, event in events.items()
    ]
    return table(["Records", "Ventricular event", "Marked", "Se", "+P"], rows)


def _hospital(ours: Scores) -> str:
    figures = {
        "Atrial fibrillation: F1": ("atrial_fibrillation", "f1"),
        "Atrial flutter: F1": ("atrial_flutter", "f1"),
        "Paced: F1": ("paced", "f1"),
        "Sinus without ectopic beats: called sinus": ("plain_sinus", "as_sinus"),
        "The same: any episode but sinus": ("plain_sinus", "alarm"),
        "The same: any S beat": ("plain_sinus", "with_s"),
        "The same: any V or F beat": ("plain_sinus", "with_v_or_f"),
        "Sinus arrhythmia: any S beat": ("sinus_arrhythmia", "with_s"),
        "First-degree block: called sinus": ("long_pr", "as_sinus"),
        "The same: most beats have a PR": ("long_pr", "with_pr"),
        "Atrial premature beats: any S beat": ("atrial_ectopy", "with_s"),
        "Ventricular premature beats: any V or F beat": ("ventricular_ectopy", "with_v_or_f"),
    }
    rows = [
        [title, ours.cell(HOSPITAL["Lead II"], "strips", item, "n", digits=0)]
        + [ours.cell(trial, "strips", item, measure, digits=3, interval=True) for trial in HOSPITAL.values()]
        for title, (item, measure) in figures.items()
    ]
    fibrillation = ours.cell(CHAPMAN, "strips", "atrial_fibrillation", "f1", interval=True)
    note = f"In the Chapman-Shaoxing strips, from twelve leads, fibrillation has an F1 of {fibrillation}."
    return f"{table(['PTB-XL, fold 10', 'Strips', *HOSPITAL], rows)}\n\n{note}"


def _arrests(ours: Scores) -> str:
    measures = {"se": "Se", "ppv": "+P", "as_vt_or_vf": "Called VT or VF", "as_unusable": "Called unusable"}
    key = (ARRESTS, "rhythms", "ventricular_fibrillation")
    row = [ours.cell(*key, "n", digits=0), *(ours.cell(*key, measure, interval=True) for measure in measures)]
    return table(["Seconds of ventricular fibrillation", *measures.values()], [row])


def _alarms(ours: Scores) -> str:
    rows = [
        [title, *(ours.cell(ALARMS, "alarms", kind, count, digits=0) for count in ("n", "n_false"))]
        + [ours.cell(ALARMS, "alarms", kind, measure, interval=True) for measure in ("se", "specificity")]
        for kind, title in (("vt_or_vf", "Ventricular tachycardia or fibrillation"), ("asystole", "Asystole"))
    ]
    header = ["Alarm", "True", "False", "True ones that we raise", "False ones that we do not"]
    shares = (ours.percent(ALARMS, "other_signals", name, "with_beats") for name in OTHER_SIGNALS)
    note = "Beats are listed in {} of the pulse channels, {} of the pressure channels and {} of the breathing channels."
    return f"{table(header, rows)}\n\n{note.format(*shares)}"


def _strips(ours: Scores) -> str:
    measures = {"as_sinus": "Called sinus", "as_af": "Called fibrillation", "declined": "Declined"}
    measures |= {"alarm": "Any episode but sinus", "with_v": "Any V beat", "with_s": "Any S beat"}
    rows = [
        [display_name(name), ours.cell(HANDHELD, "strips", name, "n", digits=0)]
        + [ours.percent(HANDHELD, "strips", name, measure) for measure in measures]
        for name in ("sinus", "atrial_fibrillation", "other", "noisy")
    ]
    f1, ppv = (ours.cell(HANDHELD, "strips", "atrial_fibrillation", each, interval=True) for each in ("f1", "ppv"))
    note = f"Fibrillation has a positive predictivity of {ppv} and an F1 of {f1}."
    return f"{table(['Reference class', 'Strips', *measures.values()], rows)}\n\n{note}"


def _declined(ours: Scores) -> str:
    items = ("undetermined", "unusable", "unclassified_beats")
    rows = [
        [title, *(ours.percent(name, "declined", item, "share") for item in items)] for name, title in _SETS.items()
    ]
    return table(["Records", "Time undetermined", "Time unusable", "Beats without a class"], rows)


def _headline(ours: Scores, delineators: Peers, detectors: Peers) -> str:
    def row(title: str, trial: str, key: tuple[str, ...], digits: int, peers: Peers) -> list[str]:
        best = max(peers, key=lambda name: peers[name].value(trial, *key), default=None)
        theirs = f"{peers[best].cell(trial, *key, digits=digits)} ({best})" if best else ""
        return [title, ours.cell(trial, *key, digits=digits), theirs]

    rows = [
        row(
            "Wave boundaries in resting ECGs (Lobachevsky University Database)", "ludb-test", _STRICT_F1, 3, delineators
        ),
        row("Wave boundaries in Holters (QT Database)", "qtdb-test", _STRICT_F1, 3, delineators),
        row("Finding beats (MIT-BIH Arrhythmia Database)", DS2, _QRS_F1, 4, detectors),
        row("Ventricular beats (the same)", DS2, ("beats", "V", "f1"), 2, {}),
        row("Supraventricular beats (the same)", DS2, ("beats", "S", "f1"), 2, {}),
        row(
            "Atrial fibrillation in handheld strips (PhysioNet 2017)",
            HANDHELD,
            ("strips", "atrial_fibrillation", "f1"),
            2,
            {},
        ),
    ]
    return table(["F1", "beatprint", "Best peer that we ran"], rows)
