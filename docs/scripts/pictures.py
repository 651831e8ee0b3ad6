"""Draw the manual's pictures, from simulated ECGs. Needs the `dev` extra and Chromium."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import Page, sync_playwright

import beatprint

PICTURES = Path(__file__).resolve().parents[1] / "pictures"
COMMAND = Path(sys.executable).with_name("beatprint")
# The tutorial's record.
SIMULATION = ["seconds=300", "seed=2", "leads=[II,V5]", "muscle_mv=0.02"]
SIMULATION += ["supraventricular_share=0.05", "ventricular_share=0.08", "fusion_share=0.04"]
EXPLAINED = ("fingerprints", "imfs")
VIEWPORT = {"width": 1200, "height": 1040}
MOST_WIDTH = 1400


def run(folder: Path, *arguments: object) -> None:
    subprocess.run([COMMAND, *map(str, arguments)], cwd=folder, check=True)


def photograph_review(page: Page, results: Path) -> None:
    with subprocess.Popen([COMMAND, "review", results, "--no-browser"], stdout=subprocess.PIPE, text=True) as server:
        assert server.stdout
        page.goto(next(word for line in server.stdout for word in line.split() if word.startswith("http://")))
        page.wait_for_load_state("networkidle")
        page.screenshot(path=PICTURES / "review.png")
        server.terminate()
        server.communicate()


def shrink(picture: Path) -> None:
    """A palette takes a third of the space."""
    image = Image.open(picture).convert("RGB")
    image.thumbnail((MOST_WIDTH, image.height))
    image.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=1, dither=Image.Dither.NONE).save(picture, optimize=True)


def main(scratch: Path) -> None:
    run(scratch, "simulate", *SIMULATION, "--out", "simulated")
    (record,) = (scratch / "simulated").rglob("*.hea")
    results = scratch / "results" / record.stem
    run(scratch, "label", record, "--out", "results")

    labels = beatprint.load_labels(results)
    first_v_s = labels.beats.query("label == 'V' and time_s > 3")["time_s"].iloc[0]
    labels.plot(first_v_s - 3, 7).savefig(PICTURES / "strip.png", dpi=130)
    run(scratch, "explain", record, f"start_s={first_v_s - 2.2:.1f}", "seconds=4", "--out", "explained")
    for name in EXPLAINED:
        shutil.copy(scratch / "explained" / record.stem / f"{name}.png", PICTURES)

    with sync_playwright() as driver:
        page = driver.chromium.launch(executable_path=shutil.which("chromium")).new_page(viewport=VIEWPORT)
        page.goto((results / "report.html").as_uri())
        page.screenshot(path=PICTURES / "report.png")
        photograph_review(page, results)
    for picture in PICTURES.glob("*.png"):
        shrink(picture)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(temporary))
