"""The file in each output folder that says which input it holds the results of."""

import json
from pathlib import Path
from typing import Any

from beatprint.io.atomic import atomic_dir

MANIFEST_FILE = "run.json"
FORMAT_VERSION = 1


def read_manifest(folder: Path) -> dict[str, Any]:
    """The folder's manifest; empty if there is none, or it is damaged."""
    try:
        manifest = json.loads((folder / MANIFEST_FILE).read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return {}
    return manifest if isinstance(manifest, dict) and isinstance(manifest.get("input"), str) else {}


def labelled_file(folder: Path) -> Path | None:
    """Return the file that a folder's results are of, if they name it."""
    manifest = read_manifest(folder)
    return Path(manifest["input"]) if manifest else None


def write_manifest(staging: Path, source: Path, **details: Any) -> None:
    """Write the manifest among other outputs that are about to appear."""
    manifest = {"format_version": FORMAT_VERSION, "input": str(source.resolve()), **details}
    (staging / MANIFEST_FILE).write_text(json.dumps(manifest, indent=2) + "\n", encoding="utf-8")


def ensure_manifest(folder: Path, source: Path) -> None:
    """Add a manifest to a folder of finished outputs, unless it has one."""
    if not read_manifest(folder):
        with atomic_dir(folder) as staging:
            write_manifest(staging, source)
