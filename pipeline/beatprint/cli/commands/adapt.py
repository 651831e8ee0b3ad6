"""``beatprint adapt``: improve a model from a few annotated records."""

from collections.abc import Sequence
from pathlib import Path

from beatprint.cli.compile_notice import announce_compiling
from beatprint.cli.flags import SUCCESS
from beatprint.runtime.progress import print_result


def run(*, paths: Sequence[Path], out: Path, model: Path | None) -> int:
    """Adapt the model, and write the new one."""
    from beatprint.api.training import adapt

    announce_compiling()
    adapt(paths, model=model, out=out)
    print_result(f"Model: {out}")
    return SUCCESS
