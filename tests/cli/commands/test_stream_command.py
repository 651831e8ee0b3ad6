import io
import json
import signal
import subprocess
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import beatprint

FS = 360


@pytest.fixture(scope="module")
def simulated():
    """A hundred seconds as rows of text, and their true beats."""
    recording, truth = beatprint.simulate(seconds=100, leads=("II", "V5"), ventricular_share=0.05)
    return [f"{first:.4f},{second:.4f}\n" for first, second in recording.signal], truth.beats


@pytest.fixture
def pipe(call, monkeypatch):
    def run(rows, *arguments, status=0):
        monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO("".join(rows).encode("latin-1"))))
        return call("stream", "--fs", FS, *arguments, status=status)

    return run


@pytest.fixture
def live(command, tmp_path, simulated):
    """A stream that has had all the rows and has printed the beats of 95 s, with its input still open."""
    rows, beats = simulated
    words = [*command, "stream", "--fs", str(FS), "--out", "live"]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    interruptible = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)  # a background job ignores Ctrl-C
    with subprocess.Popen(words, cwd=tmp_path, text=True, preexec_fn=interruptible, **pipes) as process:
        process.stdin.writelines(rows)
        process.stdin.flush()
        due = beats["sample"][beats["sample"] < 98 * FS].iloc[-1]
        assert any(json.loads(line).get("sample", 0) > due - 20 for line in process.stdout)
        yield process
        process.kill()


def lines_of(printed, line_type):
    return [line for line in map(json.loads, printed.splitlines()) if line["type"] == line_type]


def assert_reviewable(folder, call):
    beat = beatprint.load_labels(folder).beats["sample"][3]
    Path("answers.csv").write_text(f"sample,label\n{beat},F\n")
    assert "warning" not in call("review", folder, "--corrections", "answers.csv").err
    assert beatprint.load_labels(folder).beats["label"][3] == "F"
    assert json.loads((folder / "summary.json").read_text())["beats"] == len(beatprint.load_labels(folder).beats)


def test_the_lines_and_the_folder_have_the_simulators_beats(pipe, call, simulated, tmp_path):
    rows, beats = simulated
    printed = pipe(rows, "--out", "night").out
    lines = lines_of(printed, "beat")
    np.testing.assert_allclose([line["sample"] for line in lines], beats["sample"], atol=20)
    assert [line["label"] for line in lines] == beats["label"].tolist()
    assert [(line["start"], line["stop"], line["rhythm"]) for line in lines_of(printed, "episode")] == [
        (0, len(rows), "sinus")
    ]
    labels = beatprint.load_labels("night")
    assert labels.beats["sample"].tolist() == [line["sample"] for line in lines]
    assert labels.waves["beat"][labels.waves["wave"] == "QRS"].tolist() == list(range(len(lines)))
    np.testing.assert_allclose(labels.recording.signal[:], np.loadtxt(rows, delimiter=","), atol=1e-6)
    assert not list(Path("night").glob("*.edited"))
    assert_reviewable(tmp_path / "night", call)
    call("label", "night/samples.npy", "--fs", FS, "--no-report")
    assert beatprint.load_labels("out/samples").beats["label"].tolist() == beats["label"].tolist()


def test_bad_rows_are_missing_samples_with_one_warning(pipe, simulated):
    rows = simulated[0][: 20 * FS]
    rows[12 * FS : 14 * FS] = ["lead off\n", "\xff\x00\n", "1,2,3\n", "\n"] * (FS // 2)
    done = pipe(rows)
    assert done.err == "warning: row 4,321 is not numbers: 'lead off'. Each bad row counts as a missing sample\n"
    assert lines_of(done.out, "unusable") == [{"type": "unusable", "start": 12 * FS, "stop": 14 * FS, "reason": "gap"}]


def test_an_event_has_a_line(pipe):
    recording, _ = beatprint.simulate(seconds=40, heart_rate=130, variability=0)
    (line,) = lines_of(pipe(f"{sample}\n" for sample in recording.signal[:, 0]).out, "event")
    assert (line["event"], round(line["rate_bpm"])) == ("tachycardia", 130)


def test_a_folder_that_holds_anything_is_left_alone(pipe, simulated):
    pipe(simulated[0][:100], "--out", "night")
    before = {file: file.read_bytes() for file in Path("night").iterdir()}
    assert "is not empty" in pipe(simulated[0][:200], "--out", "night", status=1).err
    assert {file: file.read_bytes() for file in Path("night").iterdir()} == before


def test_no_input_is_an_error_that_leaves_the_folder_free(pipe):
    assert "no samples" in pipe([], "--out", "night", status=1).err
    assert not list(Path("night").iterdir())


@pytest.mark.parametrize("arguments", [[], ["--fs", "5"]])
def test_it_needs_a_possible_rate(arguments, call):
    assert "--fs" in call("stream", *arguments, status=2).err


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_ctrl_c_saves_all_that_arrived(number, live, simulated, tmp_path):
    live.send_signal(number)
    assert live.wait() == 128 + number
    assert '"type":"episode"' in live.stdout.read()
    labels = beatprint.load_labels(tmp_path / "live")
    assert (len(labels.recording.signal), len(labels.beats)) == tuple(map(len, simulated))
    assert (tmp_path / "live/report.html").is_file()


def test_it_saves_when_nobody_reads_its_lines_any_more(live, simulated, tmp_path):
    live.stdout.close()
    live.stdin.close()
    assert "Traceback" not in live.stderr.read()
    assert len(beatprint.load_labels(tmp_path / "live").beats) == len(simulated[1])


def test_a_killed_stream_opens_as_it_was_at_its_last_checkpoint(live, simulated, call, tmp_path):
    live.kill()
    live.wait()
    labels = beatprint.load_labels(tmp_path / "live")
    assert len(labels.recording.signal[:]) == pytest.approx(90 * FS, abs=FS)
    assert len(labels.beats) == pytest.approx((simulated[1]["sample"] < 90 * FS).sum(), abs=1)
    assert labels.rhythms[["start", "stop", "rhythm"]].values.tolist() == [[0, len(labels.recording.signal), "sinus"]]
    assert_reviewable(tmp_path / "live", call)
