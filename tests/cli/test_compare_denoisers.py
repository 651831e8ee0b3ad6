from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import beatprint
from beatprint.cli import compare_denoisers as denoising_comparison
from beatprint.cli.commands.denoise import DenoiseConfig
from beatprint.cli.compare_denoisers import Comparison, compare_denoisers, fidelity
from beatprint.io.writing import write_record
from beatprint.runtime.config import compose
from beatprint.transforms.denoisers import DENOISERS


@pytest.fixture(autouse=True)
def no_downloads(monkeypatch):
    monkeypatch.setattr(denoising_comparison, "ensure_records", lambda data, records: None)


def means(out):
    return pd.read_csv(out / "scores.csv").groupby("method")["snr_db"].mean()


def test_fidelity_worked_by_hand():
    clean = np.array([1.0, -1, 1, -1])
    expected = {"snr_db": 20, "mse": 0.01, "correlation": 1.01**-0.5}
    assert fidelity(clean, clean + np.array([0.1, 0.1, -0.1, -0.1])) == pytest.approx(expected)


def test_the_experiment_covers_every_method():
    methods = compose("denoise", ["experiment=comparison"], DenoiseConfig).comparison.methods
    assert DENOISERS.items() <= methods.items()


def test_the_noise_is_as_stated(tmp_path):
    for seed, name in enumerate(["102", "217"]):
        write_record(replace(beatprint.simulate(seconds=55, seed=seed)[0], name=name), tmp_path / "mitdb")
    comparison = Comparison({"wavelet": DENOISERS["wavelet"]}, "mitdb-paced-train", seconds=44, snr_db=(10,))
    table = compare_denoisers(comparison, data=tmp_path, folder=tmp_path)
    snr_db = means(tmp_path)
    assert snr_db["none"] == pytest.approx(-10 * np.log10(1.1), abs=0.2)
    assert snr_db["wander and hum only"] == pytest.approx(10, abs=0.3)
    assert f"| wavelet | {snr_db['wavelet']:.1f} |" in table
    with pytest.raises(beatprint.BeatprintError, match=r"lower comparison\.seconds"):
        compare_denoisers(replace(comparison, seconds=60), data=tmp_path, folder=tmp_path)


def test_the_command_writes_scores_table_and_settings(tmp_path, call):
    for seed, name in enumerate(["102", "217"]):
        write_record(replace(beatprint.simulate(seconds=21, seed=seed)[0], name=name), tmp_path / "mitdb")
    settings = ["comparison.set=mitdb-paced-train", "comparison.seconds=10", "comparison.snr_db=[10]"]
    printed = call("denoise", "experiment=comparison", *settings, "--data", tmp_path, "--out", "out").out
    assert printed == (tmp_path / "out/comparison/table.md").read_text(encoding="utf-8")
    assert (tmp_path / "out/comparison/config.yaml").is_file()
    assert set(DENOISERS) < set(means(tmp_path / "out/comparison").index)


def test_real_ecgs_gain_as_much_as_in_the_wavelet_packet_paper(real_data, tmp_path):
    comparison = Comparison(
        {name: DENOISERS[name] for name in ("nonlocal", "wpt-hht")}, "mitdb-paced-train", snr_db=(10,)
    )
    compare_denoisers(comparison, data=real_data, folder=tmp_path)
    snr_db = means(tmp_path)
    assert snr_db["nonlocal"] - 2 > snr_db["wpt-hht"] > 16.8
