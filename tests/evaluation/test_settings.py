import pytest

from beatprint.core.errors import UsageError
from beatprint.evaluation.settings import EvaluateConfig, plan_trials
from beatprint.runtime.config import compose


def trials(*overrides, own_records=False):
    config = compose("evaluate", overrides, EvaluateConfig)
    return [trial.name for trial in plan_trials(config, own_records=own_records, records_given=own_records)]


def test_the_file_and_the_dataclass_have_the_same_defaults():
    assert compose("evaluate", [], EvaluateConfig) == EvaluateConfig()


def test_a_trial_is_named_by_its_set_and_its_overrides():
    assert trials("sets=qtdb-test", "noise=em:6", "strip_s=10") == ["qtdb-test noise=em:6 strip_s=10"]
    assert trials("sets=[]", "leads=each", own_records=True) == ["own leads=each"]
    assert trials("experiment=ds1") == ["mitdb-ds2 beats=reference", "mitdb-ds2"]


def test_a_suite_takes_the_conditions_that_it_leaves_plain():
    assert {"ludb-test leads=each noise=ma:12", "qtdb-test noise=bw:0"} < set(trials("suite=full", "noise=bw:0"))


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("sets=mitdb-ds3", "did you mean mitdb-ds"),
        ("sets=[]", "sets is empty"),
        ("noise=white:6", "em, ma, bw"),
        ("leads=all", "one, each, together"),
        ("strip_s=0", "at least 1 second"),
        ("resamples=-1", "0 or more"),
    ],
)
def test_a_wrong_setting_is_told_the_valid_ones(override, message):
    with pytest.raises(UsageError, match=message):
        trials(override)


def test_a_suite_does_not_silently_ignore_own_records():
    with pytest.raises(UsageError, match="either the suite or your records"):
        trials("suite=full", own_records=True)
