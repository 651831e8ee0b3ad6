"""Each measurement, as a section of Markdown."""

import json
import os
import platform
import re
import shutil
import subprocess
import sys
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path

import inputs
import peers
from manual import table

from beatprint import read
from beatprint.datasets.sets import record_ids

HERE = Path(__file__).resolve().parent
COMMAND = Path(sys.executable).with_name("beatprint")
CORES = len(os.sched_getaffinity(0))

PLAIN, ECTOPIC, NOISE, COHORT = "mitdb/100", "mitdb/233", "nstdb/ma", record_ids("mitdb-ds2")[:8]
STRIPS = record_ids("ludb-test")
RECORDS = sorted({PLAIN, ECTOPIC, NOISE, *COHORT, *STRIPS})
STRIP_COHORTS = (2_000, 20_000)
FASTEST_PEER = "prominence-delineator"
SHORT_H, DAY_H, WEEK_H = 2.5, 25.0, 168.0
NOISE_DB = 6
QUICK_SHARE = 0.02
ROUNDS = 3  # in which the systems take turns, so that a busy minute does not fall on one alone
LARGE_COHORT, CLUSTER_CORES, DOLLARS_PER_CORE_HOUR = 100_000, 256, 0.05


@dataclass
class Bench:
    """Where the records are, where to write, and what one section leaves for the next."""

    data: Path
    scratch: Path
    quick: bool
    headline: str = ""
    per_hour: dict[str, float] = field(default_factory=dict)

    @property
    def seconds(self) -> int:
        """How much of a record to time."""
        return 60 if self.quick else 1800

    @property
    def rounds(self) -> int:
        """How often to time each of the systems that a table compares."""
        return 1 if self.quick else ROUNDS

    def warm_times(self, systems: Collection[str], cores: int, seconds: float, records: list[Path]) -> dict[str, float]:
        """Return each system's best time over the rounds."""
        rounds = [[_warm_time(system, cores, seconds, records) for system in systems] for _ in range(self.rounds)]
        return dict(zip(systems, map(min, zip(*rounds, strict=True)), strict=True))

    def label(self, *arguments: object) -> dict[str, float]:
        """Measure `beatprint label`, writing into an empty folder."""
        out = self.scratch / "out"
        shutil.rmtree(out, ignore_errors=True)
        measured = _measure(COMMAND, "label", *arguments, "--out", out)
        return measured | {"out_mb": _megabytes(out.rglob("*.*")), "report_mb": _megabytes(out.rglob("report.html"))}


def machine(bench: Bench) -> str:
    named = re.search(r"model name\s*: (.+)", Path("/proc/cpuinfo").read_text())
    processor = named[1] if named else platform.machine()
    return f"Measured on {CORES} cores ({processor}), Linux, Python {platform.python_version()}."


def beside_peers(bench: Bench) -> str:
    systems = ("beatprint", *peers.DELINEATORS)
    by_cores = [bench.warm_times(systems, cores, bench.seconds, [bench.data / PLAIN]) for cores in (CORES, 1)]
    times = {system: [own[system] for own in by_cores] for system in systems}
    rows = [
        [f"{system} {version(system)}"]
        + [f"{time:.3g} s ({time / ours:.1f}×)" for time, ours in zip(seconds, times["beatprint"], strict=True)]
        for system, seconds in times.items()
    ]
    ours, theirs = times["beatprint"][0], times[FASTEST_PEER][0]
    bench.headline = (
        f"On {CORES} cores, half an hour of one lead takes {ours:.2f} s. The fastest peer, {FASTEST_PEER}, finds only\n"
        f"the waves and takes {theirs:.2f} s."
    )
    about = (
        f"The first lead of MIT-BIH record {Path(PLAIN).name}, {bench.seconds // 60} min, from an array in a warm "
        f"process; the best call of {bench.rounds} rounds,\nin which the systems take turns. "
        "The peers find waves, and no classes or rhythms. "
        "prominence-delineator and NeuroKit2\ninclude NeuroKit2's cleaning and beat detection, which they need."
    )
    return _section("Beside the peers", about, ["System", f"{CORES} cores", "1 core"], rows)


def strips(bench: Bench) -> str:
    records = [bench.data / record for record in STRIPS[: 2 if bench.quick else None]]
    names = {"beatprint": "`label`", "label_many": "`label_many`", FASTEST_PEER: f"{FASTEST_PEER}, lead by lead"}
    times = bench.warm_times(names, CORES, inputs.STRIP_S, records)
    rows = [
        [names[system], f"{1000 * time:.0f} ms ({time / times['beatprint']:.1f}×)"] for system, time in times.items()
    ]
    ours, theirs = (1000 * times[system] for system in ("beatprint", FASTEST_PEER))
    bench.headline += f" A twelve-lead strip takes {ours:.0f} ms, against its {theirs:.0f} ms."
    about = f"{len(records)} ten-second strips of LUDB, timed in the same way on {CORES} cores."
    return _section("Twelve-lead strips", about, ["Call", "Time for each strip"], rows)


def strip_cohorts(bench: Bench) -> str:
    records = [bench.data / record for record in STRIPS]
    rows = []
    for full_count in STRIP_COHORTS:
        count = round(full_count * (QUICK_SHARE / 4 if bench.quick else 1))
        folder = inputs.link_strips(records, count, bench.scratch / f"strips-{count}")
        tables = bench.scratch / f"tables-{count}"
        run = _measure(COMMAND, "label", folder, "--tables", tables)
        times = [f"{run['seconds']:.0f} s", f"{1000 * run['seconds'] / count:.0f} ms"]
        sizes = [f"{run['peak_mb']:.0f} MB", f"{_megabytes(tables.iterdir()):.0f} MB"]
        rows.append([f"`label --tables`, {count:,} strips", *times, *sizes])
    warm_s = _warm_time("beatprint", CORES, inputs.STRIP_S, records[: 2 if bench.quick else None])
    rows.append(["A warm loop over `label`, from arrays", "", f"{1000 * warm_s:.0f} ms", "", ""])
    about = (
        "`beatprint label --tables`, the whole process, run once on WFDB records that repeat those strips.\n"
        "The memory is that of the largest process. Repeated strips compress better than a real cohort's."
    )
    return _section("A cohort of strips", about, ["Run", "Time", "For each", "Peak memory", "Tables"], rows)


def first_run(bench: Bench) -> str:
    empty_cache = ["env", f"NUMBA_CACHE_DIR={bench.scratch / 'kernels'}"]
    command = [COMMAND, "label", bench.data / STRIPS[0], "--no-report", "--out"]
    first, later = (_measure(*empty_cache, *command, bench.scratch / name)["seconds"] for name in ("first", "later"))
    return f"### Compiling\n\nThe first run of all takes {first - later:.0f} s longer than later ones."


def by_stage(bench: Bench) -> str:
    times = json.loads(_script("stage_times.py", bench.data / PLAIN, bench.seconds))
    rows = [[stage, f"{1000 * time:.0f} ms", f"{time / sum(times.values()):.0%}"] for stage, time in times.items()]
    about = "The same call on one core, from a sampling profiler; the mean of several calls."
    return _section("Time of each stage", about, ["Stage", "Time", "Share"], rows)


def start_up(bench: Bench) -> str:
    strip = bench.scratch / "strip.csv"
    fs = inputs.write_strip(bench.data / PLAIN, strip)
    script = f"import neurokit2, pandas; neurokit2.ecg_process(pandas.read_csv({str(strip)!r})['ecg'], {fs:.0f})"
    calls = {
        "`beatprint label`, with its report": lambda: bench.label(strip),
        "Importing NeuroKit2, and `ecg_process`": lambda: _measure(sys.executable, "-c", script),
        "`beatprint --help`": lambda: _measure(COMMAND, "--help"),
    }
    turns = [[call() for call in calls.values()] for _ in range(bench.rounds)]
    best = [min(runs, key=lambda run: run["seconds"]) for runs in zip(*turns, strict=True)]
    rows = [
        [name, f"{run['seconds']:.2f} s", f"{run['peak_mb']:.0f} MB"] for name, run in zip(calls, best, strict=True)
    ]
    about = f"A CSV file of {inputs.STRIP_S} s; the whole process, best of {len(turns)}, with the kernels compiled."
    return _section("One strip", about, ["Command", "Time", "Peak memory"], rows)


def long_records(bench: Bench) -> str:
    clean = read(bench.data / ECTOPIC)
    cases = [
        ("", SHORT_H, clean),
        (f", muscle noise at {NOISE_DB} dB", SHORT_H, inputs.with_noise(clean, read(bench.data / NOISE), NOISE_DB)),
        (", white noise alone", SHORT_H, inputs.only_noise(clean)),
        ("", DAY_H, clean),
        ("", WEEK_H, clean),
    ]
    bench.label(bench.data / ECTOPIC)  # several leads may need kernels that are not yet compiled
    rows = []
    for kind, full_hours, recording in cases:
        hours = full_hours * (QUICK_SHARE if bench.quick else 1)
        record = inputs.write_repeated(recording, hours, bench.scratch)
        run = bench.label(record) | {"in_mb": _megabytes([record.with_suffix(".dat")])}
        if full_hours == DAY_H:
            bench.per_hour = {name: amount / hours for name, amount in run.items()}
        sizes = [f"{run['peak_mb']:.0f} MB", f"{run['out_mb']:.1f} MB", f"{run['report_mb']:.1f} MB"]
        rows.append([f"{hours:g} h{kind}", f"{run['seconds']:.1f} s", *sizes])
    about = (
        f"`beatprint label`, the whole process with its report, run once. The WFDB record repeats MIT-BIH record "
        f"{Path(ECTOPIC).name}:\ntwo leads at {clean.fs:g} Hz, rich in ventricular beats."
    )
    return _section("Long records", about, ["Record", "Time", "Peak memory", "All outputs", "Report"], rows)


def streams(bench: Bench) -> str:
    rows = []
    for full_hours in (SHORT_H, DAY_H):
        hours = full_hours * (QUICK_SHARE / 4 if bench.quick else 1)
        run = json.loads(_script("stream_times.py", bench.data / ECTOPIC, hours))
        rows.append([f"{hours:g} h", f"{run['core_share']:.1%}", f"{run['wait_s']:.1f} s", f"{run['peak_mb']:.0f} MB"])
    about = (
        f"`Stream`, fed a tenth of a second at a time with the two leads of record {Path(ECTOPIC).name}, repeated.\n"
        "The wait is counted in seconds of signal."
    )
    return _section("Streams", about, ["Stream", "Share of a core", "Longest wait for a beat", "Peak memory"], rows)


def cohort(bench: Bench) -> str:
    records = [bench.data / record for record in COHORT[: 2 if bench.quick else None]]
    choices = [["--jobs", "1"], ["--jobs", str(CORES)], ["--jobs", str(CORES), "--no-report"]]
    rows = [[f"`{' '.join(flags)}`", f"{bench.label(*records, *flags)['seconds']:.1f} s"] for flags in choices]
    about = f"{len(records)} half-hour MIT-BIH records of two leads; the whole process, run once."
    return _section("A small cohort", about, ["Options", "Time"], rows)


def on_paper(bench: Bench) -> str:
    total = {name: amount * 24 * LARGE_COHORT for name, amount in bench.per_hour.items()}
    core_hours = total["cpu_s"] / 3600
    rows = [
        ["Processor time", f"{total['cpu_s'] / LARGE_COHORT:.0f} s a record; {core_hours:,.0f} core-hours in all"],
        [f"On {CLUSTER_CORES} cores", f"{core_hours / CLUSTER_CORES:.1f} h"],
        [f"At an assumed ${DOLLARS_PER_CORE_HOUR} a core-hour", f"${core_hours * DOLLARS_PER_CORE_HOUR:,.0f}"],
        ["Read", f"{total['in_mb'] / 1e6:.1f} TB, at {CLUSTER_CORES * total['in_mb'] / total['cpu_s']:,.0f} MB/s"],
        ["Written", f"{total['out_mb'] / 1e6:.1f} TB, of which reports {total['report_mb'] / 1e6:.1f} TB"],
    ]
    about = (
        "Not run: these figures scale the day-long record above to 24 h each. They assume that the file system keeps\n"
        "up, and leave out the price of storage."
    )
    return _section(f"{LARGE_COHORT:,} day-long records, on paper", about, ["Item", "Estimate"], rows)


ALL = (
    machine,
    beside_peers,
    by_stage,
    strips,
    strip_cohorts,
    start_up,
    first_run,
    long_records,
    streams,
    cohort,
    on_paper,
)


def _script(name: str, *arguments: object) -> str:
    """The last line that one of the scripts here prints."""
    done = subprocess.run([sys.executable, HERE / name, *map(str, arguments)], capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(f"{name} failed:\n{done.stderr}")
    return done.stdout.splitlines()[-1]


def _warm_time(system: str, cores: int, seconds: float, records: list[Path]) -> float:
    return float(_script("warm_times.py", system, cores, seconds, *records))


def _measure(*command: object) -> dict[str, float]:
    return json.loads(_script("process.py", *command))


def _megabytes(files: Iterable[Path]) -> float:
    return sum(file.stat().st_size for file in files) / 1e6


def _section(title: str, about: str, header: list[str], rows: list[list[str]]) -> str:
    return f"### {title}\n\n{about}\n\n{table(header, rows)}"
