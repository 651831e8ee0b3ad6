import pytest

from beatprint import BeatprintError
from beatprint.core.answers import Answer
from beatprint.io.corrections import read_corrections, write_corrections

ANSWERS = (Answer(250, "V"), Answer(500, "N", whole_family=True), Answer(625, "noise", stop=1000))


def read(tmp_path, content):
    (tmp_path / "answers.csv").write_bytes(content)
    return read_corrections(tmp_path / "answers.csv", 1000, 250)


def test_answers_are_written_plainly_and_read_back(tmp_path):
    write_corrections(ANSWERS, tmp_path / "written.csv")
    content = (tmp_path / "written.csv").read_bytes()
    assert content == b"sample,label,scope,stop\n250,V,,\n500,N,family,\n625,noise,,1000\n"
    assert read(tmp_path, content) == ANSWERS


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_spreadsheets_file_in_seconds_is_read_with_its_remarks(tmp_path, encoding):
    text = "Time_s;Label;scope;stop_s;Why\r\n1,0; v;;;früh\r\n\r\n2;n;Family\r\n2,5;Noise;;4;\r\n;;;;\r\n"
    answers = read(tmp_path, text.encode(encoding))
    assert answers == ANSWERS
    assert answers[0].remarks == (("Why", "früh"),)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"250,V\n", "line 1: the first line must name the columns"),
        (b"sample,label\n1,N\n250,W\n", "line 3: an answer must be one of"),
        (b"sample,label\n250\n", "line 2: an answer must be one of"),
        (b"sample,label\n1000,N\n", "from 0 to 999"),
        (b"sample,label\n0:01,N\n", "'0:01' is not a number"),
        (b"sample,label\n2.5,N\n", "whole number"),
        (b"\nsample;label\n1,000;N\n", "line 3: '1,000' may have decimals or a mark of thousands"),
        (b"250,V\nsample,label\n", "line 1: the first line must name the columns"),
        (b"sample,label\n,N\n", "neither a sample nor a time_s"),
        (b"sample,label\n2,N,3\n", "more cells"),
        (b"sample,label,scope\n2,N,all\n", "beat, family or empty"),
        (b"sample,label\n2,noise\n", "noise needs a stop"),
        (b"sample,label,stop\n2,noise,2\n", "stop after it starts"),
        (b"sample,label,stop\n2,V,9\n", "only noise, a rhythm or a wave's point has a stop"),
        (b"sample,label\n2,sinus\n", "sinus needs a stop"),
        (b"sample,label,stop,scope\n2,paced,9,family\n", "has no family"),
        (b"sample,label\n2,T_offset\n", "T_offset needs a stop"),
        (b"2,T_offset,9\nsample,label,stop\n", "line 1: the first line must name the columns"),
    ],
)
def test_a_wrong_line_is_named(tmp_path, content, message):
    with pytest.raises(BeatprintError, match=rf"answers\.csv, .*{message}"):
        read(tmp_path, content)


def test_remarks_under_the_same_heading_are_all_kept(tmp_path):
    write_corrections(read(tmp_path, b"sample,label,,\n5,V,first,second\n"), tmp_path / "written.csv")
    assert (tmp_path / "written.csv").read_text().splitlines()[1] == "5,V,,,first,second"


@pytest.mark.parametrize("above", ["sep=;\r\n", '\ufeff"sep=;"\n', "\n", ";;\n \n", "Checked in May;;\n\n"])
@pytest.mark.parametrize("sample", ["250", "250,00", "250.0"])
def test_what_a_spreadsheet_adds_changes_nothing(tmp_path, above, sample):
    assert read(tmp_path, f"{above}sample;label\n{sample};V\n".encode()) == ANSWERS[:1]
    write_corrections(ANSWERS, tmp_path / "answers.csv")
    assert (tmp_path / "answers.csv").read_text().startswith("Checked in May" if "May" in above else "sample,label")
