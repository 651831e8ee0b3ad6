from dataclasses import replace

import numpy as np
import pytest

import beatprint
from beatprint.cli.commands.denoise import DenoiseConfig, write_denoised
from beatprint.io.writing import write_record
from beatprint.runtime.config import compose, options
from beatprint.transforms.denoisers import DENOISERS

FAST = DENOISERS["wavelet"]


@pytest.fixture(scope="module")
def recording():
    recording, _ = beatprint.simulate(seconds=200, leads=("II", "V1"), white_mv=0.05, wander_mv=0.2)
    recording.signal[1000:1500, 1] = np.nan
    return recording


def test_each_method_has_a_file_with_its_defaults():
    assert compose("denoise", [], DenoiseConfig) == DenoiseConfig()
    assert {
        name: compose("denoise", [f"method={name}"], DenoiseConfig).method for name in options("method")
    } == DENOISERS


@pytest.mark.parametrize("kind", ["wfdb", "csv"])
def test_the_written_recording_reads_back_with_its_gaps(recording, tmp_path, kind):
    source = write_record(recording, tmp_path)
    written = beatprint.read(write_denoised(DenoiseConfig(FAST, kind), source, tmp_path / "out/normal", {}))
    assert (written.fs, written.leads, written.units) == (360, recording.leads, recording.units)
    np.testing.assert_allclose(written.signal, beatprint.denoise(recording.signal, 360, method=FAST), atol=2e-3)
    assert (tmp_path / "out" / "normal" / "config.yaml").exists()


def test_the_input_is_never_overwritten(recording, tmp_path):
    source = write_record(replace(recording, signal=recording.signal[:2000]), tmp_path)
    written = write_denoised(DenoiseConfig(FAST), source, tmp_path / "out/normal", {})
    before = written.with_suffix(".dat").read_bytes()
    with pytest.raises(beatprint.BeatprintError, match="is an input"):
        write_denoised(DenoiseConfig(FAST), written, tmp_path / "out/normal", {})
    assert written.with_suffix(".dat").read_bytes() == before
