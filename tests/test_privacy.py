"""Labelling uses no network and leaves nothing in the home folder."""

import os
import shutil
import subprocess

import numpy as np
import pytest

import beatprint

# A new network namespace has no route to anywhere. Its counters show every attempt, those of compiled libraries too.
WITHOUT_NETWORK = ["unshare", "--map-root-user", "--net"]
THEN_COUNTERS = ["sh", "-c", '"$@" >/dev/null && cat /proc/net/snmp', "sh"]


def attempts(command, home):
    """Run a command with no network and an empty home folder, and count the packets that it tried to send."""
    if not shutil.which("unshare") or subprocess.run([*WITHOUT_NETWORK, "true"], capture_output=True).returncode:
        pytest.skip("needs Linux network namespaces")
    home.mkdir()
    # Continuous integration is among the things that turn ONNX Runtime's telemetry off, so inherit almost nothing.
    environment = {name: os.environ[name] for name in ("PATH", "PYTHONPATH") if name in os.environ} | {"HOME": home}
    words = [*WITHOUT_NETWORK, *THEN_COUNTERS, *command]
    done = subprocess.run(words, env=environment, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr
    lines = [line.split() for line in done.stdout.splitlines()]
    counters = {
        names[0] + name: int(value)
        for names, values in zip(lines[::2], lines[1::2], strict=True)
        for name, value in zip(names[1:], values[1:], strict=True)
    }
    return counters["Ip:OutRequests"] + counters["Ip:OutNoRoutes"] + counters["Tcp:ActiveOpens"]


def test_an_attempt_would_be_counted(tmp_path):
    connect = "exec 3<>/dev/tcp/127.0.0.1/9"
    assert attempts(["bash", "-c", f"({connect}) || true"], tmp_path / "home") > 0


@pytest.mark.parametrize("jobs", [1, 2])
def test_labelling_connects_no_socket_and_stores_no_identifier(command, tmp_path, jobs):
    inputs = [tmp_path / "first.npy", tmp_path / "second.npy"]
    for seed, path in enumerate(inputs):
        np.save(path, beatprint.simulate(seed=seed)[0].signal)
    options = ["--fs", "360", "--out", tmp_path / "out", "--jobs", str(jobs)]
    assert attempts([*command, "label", *inputs, *options], tmp_path / "home") == 0
    assert len(list(tmp_path.glob("out/*/beats.csv"))) == 2
    assert not list((tmp_path / "home").rglob("*"))
