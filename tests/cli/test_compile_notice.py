"""A kernel in a read-only install. A file stands in place of each folder, since permissions do not stop root."""

import os
import subprocess
import sys

import pytest

MODULE = """
from beatprint.transforms.kernels import kernel

@kernel
def double(x):
    return 2 * x
"""
SCRIPT = """
import beatprint
from beatprint.cli.compile_notice import announce_compiling

beatprint.__path__.append("install")
from beatprint.example import double

announce_compiling()
print(double(21), double(0.5))
"""


@pytest.fixture
def run_kernel(tmp_path):
    (tmp_path / "install").mkdir()
    (tmp_path / "install/example.py").write_text(MODULE)
    (tmp_path / "install/__pycache__").touch()
    environment = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    environment |= dict.fromkeys(("HOME", "XDG_CACHE_HOME"), str(tmp_path / "home"))

    def run():
        done = subprocess.run(
            [sys.executable, "-c", SCRIPT], cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert done.stdout == "42 1.0\n", done.stderr
        return done.stderr

    return run


def test_the_first_compilation_is_announced_once_and_kept_in_the_users_cache(run_kernel):
    (notice,) = run_kernel().splitlines()
    assert notice.startswith("Compiling")
    assert notice.endswith("later runs skip this wait.")
    assert run_kernel() == ""


def test_with_nowhere_to_write_it_works_and_gives_the_remedy(run_kernel, tmp_path):
    (tmp_path / "home").touch()
    assert "NUMBA_CACHE_DIR" in run_kernel()
