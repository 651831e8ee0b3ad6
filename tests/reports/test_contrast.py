"""Every letter has the contrast of 4.5 that WCAG 2 asks for at level AA."""

import re

import numpy as np
import pytest
from matplotlib.colors import to_rgb

from beatprint import simulate
from beatprint.cli.cohort.table import write_cohort
from beatprint.reports import palette

LEAST_CONTRAST = 4.5
COLOURS_OF_TEXT = """() => [...document.querySelectorAll("body *:not(script, :disabled, :disabled *)")]
    .filter((element) => element.checkVisibility() && [...element.childNodes].some((node) => node.data?.trim()))
    .map((element) => {
        let holder = element;
        while (getComputedStyle(holder).backgroundColor === "rgba(0, 0, 0, 0)") holder = holder.parentElement;
        const style = getComputedStyle(element);
        const colour = element instanceof SVGElement ? style.fill : style.color;
        return [element.textContent.trim(), colour, getComputedStyle(holder).backgroundColor];
    })"""


def contrast(*colours):
    values = np.array([to_rgb(colour) for colour in colours])
    linear = np.where(values <= 0.04045, values / 12.92, ((values + 0.055) / 1.055) ** 2.4)
    darker, lighter = np.sort(linear @ [0.2126, 0.7152, 0.0722])
    return (lighter + 0.05) / (darker + 0.05)


def test_the_measure_is_wcags():
    assert [contrast("black", "white"), contrast("#767676", "white")] == pytest.approx([21, 4.54], abs=0.01)


@pytest.mark.parametrize("behind", ["white", palette.POOR_SIGNAL_COLOUR, palette.GRID_COLOURS["minor"]])
def test_letters_on_the_ecg(behind):
    for colour in (*palette.CLASS_COLOURS.values(), *palette.LINE_COLOURS, palette.GREY):
        assert contrast(colour, behind) >= LEAST_CONTRAST, colour


def test_all_text_on_the_pages(open_page, tmp_path):
    shares = {"ventricular_share": 0.1, "supraventricular_share": 0.1, "fusion_share": 0.1}
    labels = simulate(leads=("I", "II"), **shares)[1]
    labels.save(tmp_path / "a")
    done = {"input": "a", "folder": "a", "status": "ok", "reason": "a warning", "summary": labels.summary()}
    write_cohort([done, done | {"status": "failed", "summary": None}], tmp_path)
    for path in ("a/report.html", "index.html"):
        texts = open_page(tmp_path / path).evaluate(COLOURS_OF_TEXT)
        assert len(texts) > 30
        for text, *colours in texts:
            assert contrast(*(np.array(re.findall(r"\d+", css), int) / 255 for css in colours)) >= LEAST_CONTRAST, text
