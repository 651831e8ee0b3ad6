"""Outputs appear whole or not at all."""

import errno
import hashlib
import json
import os
from pathlib import Path

import pytest

from beatprint import BeatprintError, BeatprintWarning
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
    left = contents(tmp_path / "out")
    assert json.loads(left.pop(MANIFEST)) == {"a.csv": hashlib.sha256(b"2").hexdigest()}
    assert left == {"a.csv": "2", "notes.txt": "mine"}


def test_an_edited_output_is_kept_beside_its_replacement(tmp_path):
    publish(tmp_path, {"a.csv": "1", "b.html": "1"})
    publish(tmp_path, {"other.csv": "1"})
    for edit, kept in (("mine", "a.csv.edited"), ("mine again", "a.csv.edited-2")):
        (tmp_path / "a.csv").write_text(edit)
        with pytest.warns(BeatprintWarning, match=f"a.csv: has changed .* kept as {kept}$"):
            publish(tmp_path, {"a.csv": "2"})
        assert ((tmp_path / kept).read_text(), (tmp_path / "a.csv").read_text()) == (edit, "2")
    (tmp_path / "b.html").write_text("mine")
    with pytest.warns(BeatprintWarning, match="b.html.edited"):
        publish(tmp_path, {"a.csv": "3"}, obsolete=["*.html"])


def test_an_edit_to_the_first_releases_output_is_told_by_its_time(tmp_path):
    for name, text, seconds in (("a.csv", "1", 10), (MANIFEST, '["a.csv", "b.csv"]', 20), ("b.csv", "mine", 30)):
        (tmp_path / name).write_text(text)
        os.utime(tmp_path / name, (seconds, seconds))
    with pytest.warns(BeatprintWarning, match="b.csv"):
        publish(tmp_path, {"a.csv": "2", "b.csv": "2"})
    assert [file.name for file in tmp_path.glob("*.edited")] == ["b.csv.edited"]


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
