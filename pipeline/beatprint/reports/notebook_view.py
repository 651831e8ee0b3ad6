"""How a result looks in a notebook: its description, its first seconds and its first beats."""

from beatprint.core.errors import BeatprintError
from beatprint.core.label_tables import LabelTables
from beatprint.reports.format import MISSING
from beatprint.reports.pages import render
from beatprint.reports.paper import rhythm_strip

SHOWN_BEATS = 5
SHOWN_COLUMNS = ["time_s", "label", "confidence", "rr_ms", "pr_ms", "qrs_ms", "qtc_ms", "quality", "reviewed"]


def notebook_view(labels: LabelTables, description: str) -> str:
    """Return a piece of HTML without scripts. A saved result whose signal is not at hand has no strip."""
    title, *lines = description.splitlines()
    try:
        paper = rhythm_strip(labels)
    except BeatprintError:
        paper = None
    beats = labels.beats[SHOWN_COLUMNS].head(SHOWN_BEATS).round(2)
    return render(
        "notebook.html",
        title=title,
        facts=[line.split(maxsplit=1) for line in lines],
        paper=paper,
        beats=beats.to_html(na_rep=MISSING, border=0) if len(beats) else "",
    ).decode()
