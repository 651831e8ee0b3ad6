"""Fill the HTML templates. Every page is one file that asks nothing of the network."""

from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from beatprint.reports import format, palette


def render(template: str, **content: Any) -> bytes:
    """The page in UTF-8. All text in `content` is escaped."""
    return _environment().get_template(template).render(content).encode("utf-8", "replace")


@cache
def _environment() -> Environment:
    loader = PackageLoader("beatprint.reports")
    environment = Environment(
        loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    for formatter in (
        format.number,
        format.percent,
        format.duration,
        format.clock,
        format.pluralise,
        format.display_name,
    ):
        environment.filters[formatter.__name__] = formatter
    environment.globals |= {
        "asset": lambda name: Markup(loader.get_source(environment, name)[0]),
        "palette": palette,
        "class_names": format.CLASS_NAMES,
        "shown_class_names": format.SHOWN_CLASS_NAMES,
    }
    return environment
