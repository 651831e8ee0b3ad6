"""Train on DS1, score on DS2 as the papers do, and rewrite those tables of the manual. It takes a few minutes."""

import argparse
from pathlib import Path

from accuracy_tables import DS2, PAGE, Scores
from manual import rewrite, table

import beatprint

# Se and +P of S and of V, from each paper's abstract.
PUBLISHED = {
    "de Chazal, O'Dwyer and Reilly (2004)": (0.759, 0.385, 0.777, 0.819),
    "Zahid, Kiranyaz and Gabbouj (2022, arXiv:2204.03768)": (0.825, 0.822, 0.961, 0.944),
}
AT_REFERENCE = f"{DS2} beats=reference"
OURS = {"beatprint": AT_REFERENCE, "beatprint, at its own beats": DS2}
RATES = {"S Se": ("S", "se"), "S +P": ("S", "ppv"), "V Se": ("V", "se"), "V +P": ("V", "ppv")}
CLASSES = list("NSVFQ")


def tables(evaluation: beatprint.Evaluation) -> str:
    """Return the rates beside the published ones, and the confusion matrix."""
    scores = Scores(evaluation.scores)
    rows = [[name, *(scores.cell(trial, "beats", *key) for key in RATES.values())] for name, trial in OURS.items()]
    rows += [[name, *(f"{rate:.2f}" for rate in rates)] for name, rates in PUBLISHED.items()]
    pooled = evaluation.confusion.query("trial == @AT_REFERENCE and record == 'all'").set_index("reference")
    counts = [[label, *(f"{count:,}" for count in pooled.loc[label, CLASSES])] for label in CLASSES]
    return f"{table(['DS2', *RATES], rows)}\n\n{table(['Reference, against ours', *CLASSES], counts)}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, metavar="DIR", help="the PhysioNet databases, as for `beatprint train`")
    data = parser.parse_args().data
    # The experiment's segmenter has the default recipe, and would only be trained again as it ships.
    model = beatprint.train(settings=["experiment=ds1", "segmenter=shipped"], data=data)
    rewrite(PAGE, "protocol", tables(beatprint.evaluate(model=model, settings=["experiment=ds1"], data=data)))


if __name__ == "__main__":
    main()
