"""Check the measures on real training records, and rewrite the figures in docs/hrv.md and docs/measuring.md.

Needs the `benchmarks` extra. Missing records are downloaded.
"""

import argparse
import warnings
from dataclasses import replace
from pathlib import Path

import neurokit2
import numpy as np
import pandas as pd
import wfdb
from manual import rewrite, table

import beatprint
from beatprint.datasets.download import ensure_records
from beatprint.datasets.location import data_folder
from beatprint.datasets.sets import record_ids
from beatprint.measures.axes import exchanged_electrodes
from beatprint.measures.window import Window

HOLTERS = record_ids("mitdb-ds1")
BEDSIDE = record_ids("cinc2015-train")
STRIPS = record_ids("ptbxl-train")[::30]
SHORT_S = 300
LONG_S = 900
BREATHING_S = 120
NEAR_PER_MIN = 2
# Our keys, and NeuroKit2's.
OF_SHORT = {
    "sdnn_ms": "SDNN",
    "rmssd_ms": "RMSSD",
    "sd1_ms": "SD1",
    "sd2_ms": "SD2",
    "pnn50_percent": "pNN50",
    "vlf_ms2": "VLF",
    "lf_ms2": "LF",
    "hf_ms2": "HF",
}
OF_LONG = {"sdann_ms": "SDANN5", "sdnn_index_ms": "SDNNI5"}
# With the arms exchanged, each of these leads shows another.
EXCHANGED = {"ii": "iii", "iii": "ii", "avr": "avl", "avl": "avr"}


def label_start(path: Path, seconds: float) -> beatprint.Labels:
    recording = beatprint.read(path)
    return beatprint.label(recording.signal[: round(seconds * recording.fs), 0], recording.fs)


def hrv_ratios(labels: beatprint.Labels, seconds: float, keys: dict[str, str]) -> dict[str, float]:
    """Our variability over NeuroKit2's, from the same NN intervals; nothing if they are too few for all of ours."""
    ours = labels.summary(0, seconds)["hrv"]
    if any(ours[key] is None for key in keys):
        return {}
    nn = labels.nn_intervals().query("time_s < @seconds")
    intervals = {"RRI": nn["nn_ms"].to_numpy(), "RRI_Time": nn["time_s"].to_numpy()}
    parts = [neurokit2.hrv_time(intervals)]
    if keys is OF_SHORT:
        parts += [neurokit2.hrv_frequency(intervals, normalize=False), neurokit2.hrv_nonlinear(intervals)]
    theirs = pd.concat(parts, axis=1).iloc[0]
    return {key: ours[key] / theirs[f"HRV_{name}"] for key, name in keys.items() if theirs[f"HRV_{name}"]}


def variability(data: Path) -> str:
    rows = []
    for record in HOLTERS:
        labels = label_start(data / record, LONG_S)
        rows.append(hrv_ratios(labels, SHORT_S, OF_SHORT) | hrv_ratios(labels, LONG_S, OF_LONG))
    ratios = pd.DataFrame(rows, columns=[*OF_SHORT, *OF_LONG]).describe()
    cells = [
        [f"`{key}`", f"{each['count']:.0f}", f"{each['50%']:.2f} ({each['min']:.2f}–{each['max']:.2f})"]
        for key, each in ratios.items()
    ]
    return table(["MIT-BIH DS1", "Records", f"Ours ÷ NeuroKit2 {neurokit2.__version__}'s: median (range)"], cells)


def breathing_rate(signal: np.ndarray, fs: float) -> float:
    return neurokit2.rsp_process(signal, sampling_rate=round(fs))[0]["RSP_Rate"].median()


def breathing(data: Path) -> str:
    rows = []
    for path in (data / record for record in BEDSIDE):
        header = wfdb.rdheader(path)
        if "RESP" not in header.sig_name:
            continue
        samples = round(BREATHING_S * header.fs)
        chest = wfdb.rdrecord(path, sampto=samples, channel_names=["RESP"]).p_signal[:, 0]
        labels = label_start(path, BREATHING_S)
        if not np.isfinite(chest).all() or labels.summary()["usable_share"] < 1 or labels.beats.empty:
            continue
        heart_rate = neurokit2.signal_rate(labels.beats["sample"].to_numpy(), header.fs, samples)
        theirs = breathing_rate(neurokit2.ecg_rsp(heart_rate, header.fs), header.fs)
        rows.append([breathing_rate(chest, header.fs), labels.trends(BREATHING_S)["breaths_per_min"][0], theirs])
    reference, ours, theirs = np.array(rows).T
    given = np.isfinite(ours)
    near_ours, near_theirs = (np.sum(abs(rates - reference)[given] <= NEAR_PER_MIN) for rates in (ours, theirs))
    return (
        f"Of {len(rows)} intensive-care records (PhysioNet 2015), {given.sum()} get a breathing rate; {near_ours} are "
        f"within {NEAR_PER_MIN} a minute of the respiration\nchannel's. NeuroKit2, which reads it from the heart rate, "
        f"is that near in {near_theirs} of them."
    )


def with_arms_exchanged(recording: beatprint.Recording) -> beatprint.Recording:
    names = [lead.lower() for lead in recording.leads]
    signal = recording.signal[:, [names.index(EXCHANGED.get(name, name)) for name in names]]
    signal[:, names.index("i")] *= -1
    return replace(recording, signal=signal)


def electrodes(data: Path) -> str:
    strips = [beatprint.read(data / record) for record in STRIPS]
    shares = []
    for recordings in (strips, map(with_arms_exchanged, strips)):
        signs = [exchanged_electrodes(Window.whole(beatprint.label(each))) for each in recordings]
        shares.append(np.mean([sign is not None for sign in signs]))
    return (
        f"Of {len(strips)} PTB-XL training strips, {shares[0]:.1%} raise the warning of exchanged electrodes, and "
        f"{shares[1]:.0%} once their arms are exchanged."
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, metavar="DIR", help="the PhysioNet databases, as for `beatprint train`")
    data = data_folder(parser.parse_args().data)
    ensure_records(data, [*HOLTERS, *BEDSIDE, *STRIPS])
    warnings.simplefilter("ignore")
    for page, section in (("hrv", variability), ("measuring", breathing), ("measuring", electrodes)):
        text = section(data)
        print(text, end="\n\n", flush=True)
        rewrite(f"docs/{page}.md", section.__name__, text)


if __name__ == "__main__":
    main()
