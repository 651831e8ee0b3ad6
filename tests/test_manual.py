"""Run the examples in README.md and docs/, each page from top to bottom in a folder of its own.

Python blocks run, and `pycon` blocks must print what they show. The `beatprint` lines of shell blocks run too, and a
`text` block right after one must be what its last line prints. Lines that would download or train, and all those of
a block that follows the line `<!-- not run -->`, are only parsed and have their settings composed.
"""

import doctest
import re
import runpy
import shlex
import shutil
from pathlib import Path

import edfio
import numpy as np
import pytest

import beatprint
from beatprint.core.label_tables import annotations_of
from beatprint.core.recording import Recording
from beatprint.io.writing import write_beats, write_record

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^(?P<skip><!-- not run -->\n)?```(?P<kind>\w*)\n(?P<code>.*?)^```$", re.MULTILINE | re.DOTALL)
SHELLS = ("sh", "bash", "shell", "console")
NEVER_RUN = ("download", "train", "evaluate")


def text_of(page):
    return page.read_text(encoding="utf-8")


def calls_in(code):
    lines = (line.removeprefix("$ ").strip() for line in code.replace("\\\n", " ").splitlines())
    return [shlex.split(line, comments=True)[1:] for line in lines if re.match(r"(\S*/bin/)?beatprint ", line)]


@pytest.fixture(scope="module")
def example_files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("examples")
    recording, truth = beatprint.simulate(leads=("II", "V5"), ventricular_share=0.1)
    signal, fs = recording.signal, recording.fs
    (folder / "recordings").mkdir()
    for name in ("holter.edf", "recordings/first.edf", "recordings/second.edf"):
        leads = zip(recording.leads, signal.T, strict=True)
        edfio.Edf([edfio.EdfSignal(lead, fs, label=label, physical_dimension="mV") for label, lead in leads]).write(
            folder / name
        )
    rows = np.column_stack([np.arange(len(signal)) / fs, signal[:, 0]])
    np.savetxt(folder / "ecg.csv", rows, fmt="%.5f", delimiter=",", header="time,II", comments="")
    np.savetxt(folder / "bare.txt", signal[:, 0], fmt="%.4f")
    np.save(folder / "ecg.npy", signal)
    for name in ("100", "203"):
        record = write_record(Recording(signal, fs, ("MLII", "V5"), recording.units, name), folder / "data/mitdb")
        write_beats(record, "atr", annotations_of(truth), fs)
    return folder


@pytest.mark.parametrize("page", [page for page in PAGES if "```" in text_of(page)], ids=lambda page: page.name)
def test_examples(page, example_files, tmp_path, monkeypatch, call, check_call):
    shutil.copytree(example_files, tmp_path, dirs_exist_ok=True)
    monkeypatch.setenv("BEATPRINT_DATA", str(tmp_path / "data"))
    namespace = {}
    printed = None
    for block in BLOCK.finditer(text_of(page)):
        if block["kind"] == "text" and printed and text_of(page)[: block.start()].endswith("```\n\n"):
            assert doctest.OutputChecker().check_output(block["code"], printed.out, doctest.ELLIPSIS), printed.out
        printed = None
        if block["kind"] == "pycon":
            session = doctest.DocTestParser().get_doctest(block["code"], namespace, page.name, None, 0)
            report = []
            assert not doctest.DocTestRunner().run(session, out=report.append, clear_globs=False).failed, "".join(
                report
            )
            namespace = session.globs
        if block["kind"] == "python":
            code = compile(block["code"], page.name, "exec")
            if not block["skip"]:
                exec(code, namespace)
        for arguments in calls_in(block["code"]) if block["kind"] in SHELLS else ():
            if {"--help", "--version"} & set(arguments):
                continue
            if check_call(arguments) not in NEVER_RUN and not block["skip"]:
                printed = call(*arguments)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!\w+:)([^)#]*)#?([^)]*)\)", BLOCK.sub("", text_of(page))):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            titles = re.findall(r"^#+ (.+)$", text_of(linked), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles]


def test_the_api_page_names_every_export():
    exports = {*beatprint.__all__, *(f"transforms.{name}" for name in beatprint.transforms.__all__)} - {"transforms"}
    assert set(re.findall(r"^::: beatprint\.(.+)$", text_of(ROOT / "docs/api.md"), re.MULTILINE)) == exports


def test_the_manual_names_every_column_and_figure():
    labels = beatprint.label(beatprint.simulate(leads=("I", "II"))[0])
    summary = labels.summary()
    groups = ("heart_rate", "median_intervals", "qtc", "axis", "events", "hrv", "turbulence")
    tables = (labels.beats, labels.waves, labels.rhythms, labels.unusable, labels.events, labels.measurements())
    names = {name for holder in (summary, *map(summary.get, groups), *tables) for name in holder}
    shown = {name for page in PAGES for name in re.findall(r"`(\w+)`", text_of(page))}
    assert names - shown == set()


def test_the_reference_has_every_flag_setting_and_set():
    reference = runpy.run_path(str(ROOT / "docs/scripts/reference.py"))["on_page_markdown"]
    page = reference(text_of(ROOT / "docs/commands.md"))
    assert "| `--fs HZ` | the sampling rate" in page
    assert "\nleave_out: [mitdb/232]" in page
    assert "| `mitdb-ds2` | mitdb | 22 |" in page


def test_the_citation_is_of_this_version():
    assert f"\nversion: {beatprint.__version__}\n" in text_of(ROOT / "CITATION.cff")
