"""``label --trends`` and ``--marker-text``."""

import base64
import re
import zlib
from pathlib import Path

import edfio
import pandas as pd
import pytest

import beatprint

SECRET = "=Ms Zzyzx, 007"


def write_edf(name, leads=("II",), markers=((2, 10, SECRET), (20, None, "007"))):
    """Forty seconds at 60 beats a minute."""
    recording, _ = beatprint.simulate(seconds=40, heart_rate=60, variability=0, leads=leads)
    columns = zip(leads, recording.signal.T, strict=True)
    signals = [edfio.EdfSignal(values, recording.fs, label=lead, physical_dimension="mV") for lead, values in columns]
    Path("in").mkdir(exist_ok=True)
    edfio.Edf(signals, annotations=[edfio.EdfAnnotation(*marker) for marker in markers]).write(f"in/{name}.edf")


def files_with_the_secret(folder):
    def content(file):
        """A report holds its data compressed."""
        packed = re.findall(rb"(?<![\w+/])eF[\w+/]{100,}=*", file.read_bytes()) if file.suffix == ".html" else []
        return b"".join([file.read_bytes(), *(zlib.decompress(base64.b64decode(each)) for each in packed)])

    return {file.name for file in Path(folder).rglob("*") if file.is_file() and b"Zzyzx" in content(file)}


def test_each_recording_gets_its_trends_until_they_are_no_longer_asked_for(call):
    write_edf("a")
    write_edf("b", ("II", "V5"))
    call("label", "in", "--no-report")
    assert not Path("out/a/trends.csv").exists()
    call("label", "in", "--no-report", "--trends", "20")
    for name in "ab":
        written = pd.read_csv(f"out/{name}/trends.csv")
        assert written[["start_s", "beats"]].to_numpy().tolist() == [[0, 20], [20, 20]]
        pd.testing.assert_frame_equal(written, beatprint.load_labels(f"out/{name}").trends(20), atol=0.01)
    assert (
        "Skipping 2 of 2" in call("label", ".", "--no-report", "--trends", "20").err
    )  # no output is taken for an input
    call("label", "in", "--no-report")
    assert not Path("out/a/trends.csv").exists()


@pytest.mark.parametrize("flags", [[], ["--marker-text"]])
def test_a_markers_text_is_written_only_when_asked_for_and_a_review_keeps_to_that(call, flags):
    write_edf("a")
    done = call("label", "in/a.edf", "--trends", "markers", *flags)
    assert "Zzyzx" not in done.out + done.err
    expected = {"markers.csv", "trends.csv", "report.html"} if flags else set()
    assert files_with_the_secret("out") == expected

    Path("answers.csv").write_text(f"sample,label\n{pd.read_csv('out/a/beats.csv')['sample'][30]},V\n")
    call("review", "out/a", "--corrections", "answers.csv")
    assert files_with_the_secret("out") == expected
    trends = pd.read_csv("out/a/trends.csv", dtype={"text": str}, keep_default_na=False)
    assert trends[["marker", "start_s", "stop_s", "v_beats"]].to_numpy().tolist() == [[1, 2, 12, 0], [2, 20, 40, 1]]
    assert trends["text"].tolist() == ([f"'{SECRET}", "007"] if flags else ["", ""])

    call("label", "in/a.edf", "--trends", "markers")
    assert not files_with_the_secret("out")


def test_saved_results_keep_their_markers_and_their_trends_follow_new_answers(call):
    write_edf("a")
    labels = beatprint.label("in/a.edf")
    assert not files_with_the_secret(labels.save("numbered"))
    assert files_with_the_secret(labels.save("named", marker_text=True)) == {"markers.csv", "report.html"}
    loaded = beatprint.load_labels("numbered", source="in/a.edf")
    assert loaded.recording.markers.to_numpy().tolist() == [[2, 12, ""], [20, 20, ""]]
    assert loaded.trends(windows=loaded.recording.markers)["beats"].tolist() == [10, 20]

    call("label", "in/a.edf", "--trends", "20", "--no-report")
    labels.correct({labels.beats["sample"][5]: "V"}).save("out/a", report=False)
    assert pd.read_csv("out/a/trends.csv")["v_beats"].tolist() == [1, 0]


def test_one_table_has_the_trends_of_every_recording_and_lead(call):
    write_edf("a")
    assert "trends.parquet" in call("label", "in", "--tables", "tables", "--trends", "20").out
    write_edf("b", ("V5",))
    assert "Skipping 1 of 2" in call("label", "in", "--tables", "tables", "--trends", "20").err
    trends = pd.read_parquet("tables/trends.parquet").set_index("recording")
    assert trends["st_level_II"].notna().tolist() == [True, True, False, False]
    expected = beatprint.label("in/b.edf").trends(20)
    pd.testing.assert_frame_equal(trends.loc["b", expected.columns].reset_index(drop=True), expected)

    Path("tables/trends.parquet").unlink()
    call("label", "in", "--tables", "tables", "--trends", "20")
    call("label", "in/a.edf", "--tables", "tables")
    assert pd.read_parquet("tables/trends.parquet")["recording"].tolist() == ["b", "b"]


def test_the_table_has_a_row_for_each_marker(call):
    write_edf("none", markers=())
    assert "has no markers" in call("label", "in", "--tables", "tables", "--trends", "markers").err
    write_edf("a")
    for flags, texts in (([], ["", ""]), (["--marker-text"], [SECRET, "007"]), ([], ["", ""])):
        call("label", "in", "--tables", "tables", "--trends", "markers", *flags)
        trends = pd.read_parquet("tables/trends.parquet")
        assert trends[["recording", "marker", "beats"]].to_numpy().tolist() == [["a", 1, 10], ["a", 2, 20]]
        assert trends["text"].tolist() == texts


def test_a_users_own_table_of_trends_is_not_replaced(call):
    write_edf("a")
    Path("tables").mkdir()
    pd.DataFrame({"mine": [1]}).to_parquet("tables/trends.parquet")
    assert "beatprint did not write it" in call("label", "in", "--tables", "tables", "--trends", "20", status=1).err
    call("label", "in", "--tables", "tables")
    assert pd.read_parquet("tables/trends.parquet")["mine"].tolist() == [1]
