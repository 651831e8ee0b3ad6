"""Run the examples in the docstrings of all that is public, and check what they print."""

import doctest
import inspect
import subprocess
import sys
from importlib.metadata import version

import pytest
from matplotlib import pyplot

import beatprint

PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in (beatprint, beatprint.transforms)
    for name in module.__all__
}
PUBLIC |= {f"Labels.{name}": item for name, item in vars(beatprint.Labels).items() if not name.startswith("_")}
FUNCTIONS = {name: item for name, item in PUBLIC.items() if inspect.isfunction(item)}
WITH_EXAMPLES = {name: item for name, item in PUBLIC.items() if ">>>" in (item.__doc__ or "")}


def examples_of(name):
    return doctest.DocTestParser().get_doctest(inspect.getdoc(PUBLIC[name]), {}, name, None, None)


def test_every_public_function_has_an_example_with_a_result():
    lacking = [name for name in FUNCTIONS if not any(example.want for example in examples_of(name).examples)]
    assert lacking == []


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_example(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    report = []
    results = doctest.DocTestRunner(verbose=False).run(examples_of(name), out=report.append)
    pyplot.close("all")
    assert not results.failed, "".join(report)


def test_a_bare_import_gives_the_version_and_the_transforms():
    code = "import beatprint; print(beatprint.__version__, beatprint.transforms.emd.__name__)"
    printed = subprocess.run([sys.executable, "-c", code], capture_output=True, check=True, text=True).stdout
    assert printed.split() == [version("beatprint"), "emd"]
