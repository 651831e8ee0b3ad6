"""The named sets of PhysioNet records that train and test a model."""

import json
import re
from importlib.resources import files
from pathlib import Path

from beatprint.core.errors import UsageError

# As PhysioNet names these databases.
CINC2015 = "challenge-2015"
CINC2017 = "challenge-2017"
CHAPMAN = "ecg-arrhythmia"
CUDB = "cudb"
PTBXL = "ptb-xl"
LUDB_LEADS = ("i", "ii", "iii", "avr", "avl", "avf", "v1", "v2", "v3", "v4", "v5", "v6")
NOISE_TRAINING_S = 1200  # the rest of each noise record is kept for testing

# The QT Database's sel820 and sel100 are excerpts, and the Noise Stress Test's 118e06 is 118 with noise added.
_SOURCES = {
    r"^qtdb/sel(8\d\d)$": r"svdb/\1",
    r"^qtdb/sel": "mitdb/",
    r"^nstdb/(\d+)e.*": r"mitdb/\1",
}


def _names(text: str) -> tuple[str, ...]:
    return tuple(text.split())


def _read_strip_sets() -> dict[str, tuple[str, ...]]:
    """Expand the long lists of strips, which are stored as ranges of numbers under each pattern of names."""
    stored = json.loads(files("beatprint.datasets").joinpath("strip_sets.json").read_bytes())
    sets = {}
    for set_name, groups in stored.items():
        names = [pattern.format(number) for pattern, lines in groups.items() for number in _numbers(lines)]
        sets[set_name] = tuple(sorted(names))
    return sets


def _numbers(lines: list[str]) -> list[int]:
    """Expand words such as ``7`` and ``9-12``."""
    numbers: list[int] = []
    for word in " ".join(lines).split():
        first, _, last = word.partition("-")
        numbers += range(int(first), int(last or first) + 1)
    return numbers


# A set's name starts with its database. QT Database excerpts of other records stay on their source's side, and
# records that seem to share a patient with a test record are left out of training.
SETS = {
    "mitdb-ds1": _names("""
        101 106 108 109 112 114 115 116 118 119 122 124 201 203 205 207 208 209 215 220 223 230
    """),
    "mitdb-ds2": _names("""
        100 103 105 111 113 117 121 123 200 202 210 212 213 214 219 221 222 228 231 232 233 234
    """),
    "mitdb-paced-train": ("102", "217"),
    "mitdb-paced-test": ("104", "107"),
    "qtdb-train": _names("""
        sel102 sel114 sel116 sel14046 sel15814 sel16272 sel16483 sel16773 sel17152 sel223 sel230 sel30 sel306 sel308
        sel32 sel34 sel37 sel39 sel42 sel44 sel47 sel49 sel52 sel811 sel871 sel883 sele0104 sele0107 sele0112
        sele0170 sele0203 sele0211 sele0406 sele0603 sele0607 sele0612
    """),
    "qtdb-test": _names("""
        sel100 sel103 sel104 sel117 sel123 sel14172 sel16420 sel16795 sel213 sel221 sel231 sel232 sel233 sel302
        sel310 sel36 sel41 sel46 sel51 sel820 sel853 sel873 sel891 sele0111 sele0124 sele0166 sele0405 sele0509
        sele0606
    """),
    "qtdb-test-beats": _names("""
        sel820 sel853 sel873 sel891 sele0111 sele0124 sele0166 sele0405 sele0509 sele0606
    """),
    "ludb-train": tuple(f"data/{number}" for number in range(1, 201) if number % 5 and number not in (3, 12)),
    "ludb-test": tuple(f"data/{number}" for number in range(5, 201, 5)),
    "nstdb-noise": ("em", "ma", "bw"),
    "svdb-train": _names("""
        802 806 811 822 824 825 826 827 828 829 841 842 844 845 851 852 854 856 858 859 861 862 863 864 865 867 868
        870 871 874 875 876 877 878 879 882 883 884 886 890 892 893
    """),
    "svdb-test": _names("""
        804 807 810 820 843 853 857 860 866 869 873 880 885 887 888 891 894
    """),
    "vfdb-train": _names("""
        424 425 427 428 430 602 605 607 609 610 611 615
    """),
    "vfdb-test": _names("""
        419 421 423 426 429 612
    """),
    "cudb-train": tuple(f"cu{number:02}" for number in range(4, 35, 2)),
    "cudb-test": tuple(f"cu{number:02}" for number in range(5, 34, 4)),
    **_read_strip_sets(),
}
_DATABASE_OF_PREFIX = {"cinc2015": CINC2015, "cinc2017": CINC2017, "chapman": CHAPMAN, "ptbxl": PTBXL}


def database_of(set_name: str) -> str:
    """The PhysioNet database that a set is drawn from, which is also its folder under the data folder."""
    prefix = set_name.split("-")[0]
    return _DATABASE_OF_PREFIX.get(prefix, prefix)


def record_ids(set_name: str) -> list[str]:
    """The set's records as ``database/record``: their paths under the data folder, without a suffix."""
    if set_name not in SETS:
        raise UsageError(f"unknown record set {set_name!r}; choose from {', '.join(SETS)}")
    database = database_of(set_name)
    return [f"{database}/{record}" for record in SETS[set_name]]


def source_record(record_id: str) -> str:
    """Return the id of the record that this one was cut or copied from, or else its own."""
    for pattern, source in _SOURCES.items():
        record_id = re.sub(pattern, source, record_id)
    return record_id


def record_paths(data: Path, set_name: str) -> list[Path]:
    """Where the set's records lie under the data folder."""
    return [data / record for record in record_ids(set_name)]
