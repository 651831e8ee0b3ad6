import json
from dataclasses import asdict, dataclass, field
from typing import Any, Literal

import pytest

from beatprint.core.errors import UsageError
from beatprint.runtime.config_schema import validate


@dataclass(frozen=True)
class Tree:
    name: Literal["tree"]
    depth: int = 3


@dataclass(frozen=True)
class Line:
    name: Literal["line"]
    slope: float = 1.0


@dataclass(frozen=True)
class Settings:
    learner: Tree | Line
    line: Line | None = None
    band: tuple[float, float] = (0.5, 45.0)
    sets: tuple[str, ...] = ()
    shuffle: bool = False
    mapping: Literal["aami", "bxb"] = "aami"
    limit: str | int = 1
    extras: dict[str, Any] = field(default_factory=dict)


def test_builds_nested_dataclasses_and_picks_the_union_member_by_its_tag():
    given = {"learner": {"name": "line", "slope": 2}, "band": [1, 40], "sets": ["a"], "extras": {"x": [1]}}
    built = validate(given, Settings)
    assert built == Settings(Line("line", 2.0), band=(1.0, 40.0), sets=("a",), extras={"x": [1]})
    assert type(built.learner.slope) is float


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"shufle": True}, "unknown setting 'shufle'; did you mean shuffle\\? Choose from learner, line, band"),
        (
            {"learner": {"name": "tree", "depth": 3, "slope": 1}},
            "unknown setting 'learner.slope'; choose from name, depth",
        ),
        ({"learner": {"name": "tree", "depth": 2.5}}, "learner.depth must be a whole number; got 2.5"),
        ({"learner": {"name": "tree", "depth": True}}, "learner.depth must be a whole number; got True"),
        ({"learner": {"name": "line", "slope": float("nan")}}, "learner.slope must be a number"),
        ({"learner": {"name": "bush"}}, "learner.name must be one of tree or one of line; got 'bush'"),
        ({"learner": 3}, "learner must be a group of settings; got 3"),
        ({"line": {}}, "line.name is missing"),
        ({"mapping": "mine"}, "mapping must be one of aami, bxb; got 'mine'"),
        ({"band": [1]}, r"band must be a longer list; got \[1\]"),
        ({"limit": 2.5}, "limit must be text or a whole number; got 2.5"),
        ({"sets": "a"}, "sets must be a list"),
        ({"sets": [100]}, "each item of sets must be text; got 100"),
        ({"shuffle": "yes"}, "shuffle must be true or false"),
    ],
)
def test_a_fault_names_the_key_and_what_is_allowed(change, message):
    with pytest.raises(UsageError, match=message):
        validate(json.loads(json.dumps(asdict(Settings(Tree("tree"))))) | change, Settings)
