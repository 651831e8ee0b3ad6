"""The page of ``beatprint explain``: its pictures, each with a note on how to read it."""

import base64
from collections.abc import Mapping
from io import BytesIO

from matplotlib.figure import Figure

from beatprint.reports.explain_plots import Segment
from beatprint.reports.pages import render

_DPI = 130


def png(figure: Figure) -> bytes:
    """The figure as a PNG file."""
    file = BytesIO()
    figure.savefig(file, format="png", dpi=_DPI)
    return file.getvalue()


def explain_page(name: str, segment: Segment, pictures: Mapping[str, bytes], version: str) -> bytes:
    """One HTML file that holds the pictures."""
    addresses = {
        key: f"data:image/png;base64,{base64.b64encode(picture).decode()}" for key, picture in pictures.items()
    }
    return render("explain.html", name=name, segment=segment, pictures=addresses, version=version)
