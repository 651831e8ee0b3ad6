import dataclasses
from importlib.resources import files
from pathlib import Path

import pytest
import yaml

from beatprint.cli.commands import load_command
from beatprint.cli.jobs import configurations
from beatprint.cli.overrides import CliOverrides
from beatprint.runtime.config import compose, save_config
from beatprint.runtime.config_schema import validate

CONF = Path(str(files("beatprint.conf")))
ROOTS = sorted(file.stem for file in CONF.glob("*.yaml"))


def groups_of(root):
    defaults = yaml.safe_load((CONF / f"{root}.yaml").read_text(encoding="utf-8")).get("defaults", [])
    return [key.split()[-1] for entry in defaults if isinstance(entry, dict) for key in entry]


FOLDERS = [(root, group, CONF / group) for root in ROOTS for group in groups_of(root)]
FOLDERS += [(root, "experiment", CONF / "experiment" / root) for root in ROOTS]
OPTIONS = [(root, key, file) for root, key, folder in FOLDERS for file in sorted(folder.glob("*.yaml"))]


def configs_of(root, *overrides):
    configured = configurations(CliOverrides(root, overrides), load_command(root).SCHEMA)
    return [run.config for run in configured] if isinstance(configured, list) else [configured]


def test_every_file_is_an_option_of_some_command():
    assert ROOTS == ["denoise", "evaluate", "explain", "simulate", "train"]
    assert {file for _, _, file in OPTIONS} == set(CONF.rglob("*.yaml")) - set(CONF.glob("*.yaml"))


@pytest.mark.parametrize(("root", "key"), sorted({(root, key) for root, key, _ in OPTIONS}))
def test_every_option_composes_and_differs_from_the_others(root, key):
    choices = [file.stem for *group, file in OPTIONS if group == [root, key]]
    results = [repr(configs_of(root, f"{key}={choice}")) for choice in choices]
    assert len(set(results)) == len(choices)


@pytest.mark.parametrize("root", ROOTS)
def test_a_saved_configuration_reads_back(root, tmp_path):
    config = compose(root, [], load_command(root).SCHEMA)
    save_config(config, tmp_path)
    saved = yaml.safe_load((tmp_path / "config.yaml").read_text(encoding="utf-8"))
    assert list(saved) == [field.name for field in dataclasses.fields(config)]
    assert validate(saved, load_command(root).SCHEMA) == config


@pytest.mark.parametrize(
    ("experiment", "group", "choices", "seeds"),
    [
        ("classifiers", "classifier", "blend boosting forest lda svm mlp", [""]),
        ("segmenters", "segmenter", "discriminative generative classical", [""]),
        ("ablations", "features", "all no_descriptors no_hht no_waveform", [" seed=0", " seed=1", " seed=2"]),
    ],
)
def test_a_comparing_experiment_sweeps_without_being_asked(experiment, group, choices, seeds):
    runs = configurations(CliOverrides("train", (f"experiment={experiment}",)), load_command("train").SCHEMA)
    assert [run.name for run in runs] == [f"{group}={choice}{seed}" for choice in choices.split() for seed in seeds]
    assert len({repr(run.config) for run in runs}) == len(runs)


def test_the_user_may_narrow_an_experiments_sweep():
    runs = configurations(
        CliOverrides("train", ("experiment=classifiers", "classifier=lda,svm")), load_command("train").SCHEMA
    )
    assert [run.name for run in runs] == ["classifier=lda", "classifier=svm"]


def test_settings_shows_the_choices_and_runs_nothing(call):
    shown = call("train", "--settings", "classifier=lda").out
    assert "# classifier=blend|boosting|forest|lda|mlp|svm" in shown
    assert validate(yaml.safe_load(shown), load_command("train").SCHEMA) == configs_of("train", "classifier=lda")[0]
    assert not list(Path().iterdir())
