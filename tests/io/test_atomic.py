"""Outputs appear whole or not at all."""

import errno
from pathlib import Path

import pytest

from beatprint import BeatprintError
from beatprint.io.atomic import MANIFEST, atomic_dir, atomic_file


def contents(folder):
    return {str(file.relative_to(folder)): file.read_text() for file in folder.rglob("*") if file.is_file()}


def publish(folder, files, fault=None, **options):
    with atomic_dir(folder, **options) as scratch:
        for name, text in files.items():
            (scratch / name).write_text(text)
        if fault:
            raise fault


def test_a_rerun_replaces_our_files_and_keeps_the_users(tmp_path):
    publish(tmp_path / "out", {"a.csv": "1", "report.html": "1"})
    (tmp_path / "out/notes.txt").write_text("mine")
    publish(tmp_path / "out", {"a.csv": "2"}, obsolete=["*.html", "*.txt"])
    assert contents(tmp_path / "out") == {"a.csv": "2", "notes.txt": "mine", MANIFEST: '["a.csv"]\n'}


@pytest.mark.parametrize(
    ("fault", "raised", "message"),
    [(KeyboardInterrupt(), KeyboardInterrupt, None), (OSError(errno.ENOSPC, "full"), BeatprintError, "disk is full")],
)
def test_a_fault_leaves_earlier_results_and_no_litter(fault, raised, message, tmp_path):
    publish(tmp_path / "old", {"a.csv": "1"})
    before = contents(tmp_path)
    for name in ("old", "new"):
        with pytest.raises(raised, match=message):
            publish(tmp_path / name, {"a.csv": "2"}, fault)
    with pytest.raises(raised, match=message), atomic_file(tmp_path / "old/a.csv") as scratch:
        scratch.write_text("2")
        raise fault
    assert contents(tmp_path) == before and not (tmp_path / "new").exists()


@pytest.mark.parametrize("move", range(6))
def test_an_interruption_at_any_move_is_undone(move, tmp_path, monkeypatch):
    publish(tmp_path, {"a.csv": "1", "summary.json": "1"})
    before, replace, moves = contents(tmp_path), Path.replace, iter(range(99))

    def interrupted(source, target):
        if next(moves) == move:
            raise KeyboardInterrupt
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", interrupted)
    with pytest.raises(KeyboardInterrupt):
        publish(tmp_path, {"a.csv": "2", "summary.json": "2"})
    assert contents(tmp_path) == before


def test_inputs_and_foreign_files_are_never_replaced(tmp_path):
    publish(tmp_path, {"a.csv": "1"})
    (tmp_path / "b.csv").write_text("mine")
    before = contents(tmp_path)
    with pytest.raises(BeatprintError, match="is an input"):
        publish(tmp_path, {"a.csv": "2"}, inputs=[tmp_path / "a.csv"])
    with (
        pytest.raises(BeatprintError, match="is an input"),
        atomic_file(tmp_path / "b.csv", inputs=[tmp_path / "b.csv"]),
    ):
        pass
    with pytest.raises(BeatprintError, match="did not write it"):
        publish(tmp_path, {"b.csv": "2"})
    assert contents(tmp_path) == before


def test_an_edited_manifest_cannot_reach_outside(tmp_path):
    publish(tmp_path / "out", {"a.csv": "1"})
    (tmp_path / "mine.txt").write_text("mine")
    (tmp_path / "out" / MANIFEST).write_text(f'["a.csv", "../mine.txt", "{tmp_path.as_posix()}/mine.txt"]')
    publish(tmp_path / "out", {"a.csv": "2"}, obsolete=["*"])
    assert (tmp_path / "mine.txt").read_text() == "mine"
