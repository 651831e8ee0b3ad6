"""The file in each output folder that says which input it holds the results of."""

import json
from pathlib import Path
from typing import Any

from beatprint.io.atomic import atomic_dir

RECEIPT_FILE = "run.json"
FORMAT_VERSION = 1


def read_manifest(folder: Path) -> dict[str, Any]:
    """The folder's receipt; empty if there is none, or it is damaged."""
    try:
        receipt = json.loads((folder / RECEIPT_FILE).read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return {}
    return receipt if isinstance(receipt, dict) and isinstance(receipt.get("input"), str) else {}


def write_receipt(draft: Path, source: Path, **details: Any) -> None:
    """Write the receipt among other outputs that are about to appear."""
    receipt = {"format_version": FORMAT_VERSION, "input": str(source.resolve()), **details}
    (draft / RECEIPT_FILE).write_text(json.dumps(receipt, indent=2) + "\n", encoding="utf-8")


def claim(folder: Path, source: Path) -> None:
    """Add a receipt to a folder of finished outputs, unless it has one."""
    if not read_manifest(folder):
        with atomic_dir(folder) as draft:
            write_receipt(draft, source)
