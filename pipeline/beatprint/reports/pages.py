"""Fill the HTML templates. Every page is one file that asks nothing of the network."""

from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemBytecodeCache, PackageLoader, StrictUndefined, __version__
from jinja2.bccache import Bucket
from markupsafe import Markup

from beatprint.reports import format, palette


def render(template: str, **content: Any) -> bytes:
    """The page in UTF-8. All text in `content` is escaped."""
    return _environment().get_template(template).render(content).encode("utf-8", "replace")


class _CompiledTemplates(FileSystemBytecodeCache):
    """Keeps the compiled templates beside Python's own bytecode, if that folder can be written to."""

    def __init__(self) -> None:
        super().__init__(str(Path(__file__).with_name("__pycache__")), f"%s.jinja-{__version__}")

    def dump_bytecode(self, bucket: Bucket) -> None:
        with suppress(OSError):
            super().dump_bytecode(bucket)


@cache
def _environment() -> Environment:
    loader = PackageLoader("beatprint.reports")
    environment = Environment(
        loader=loader,
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        bytecode_cache=_CompiledTemplates(),
    )
    for formatter in (
        format.number,
        format.percent,
        format.duration,
        format.clock,
        format.pluralise,
        format.display_name,
        format.reviewed_parts,
    ):
        environment.filters[formatter.__name__] = formatter
    environment.globals |= {
        "asset": lambda name: Markup(loader.get_source(environment, name)[0]),
        "palette": palette,
        "class_names": format.CLASS_NAMES,
        "shown_class_names": format.SHOWN_CLASS_NAMES,
    }
    return environment
