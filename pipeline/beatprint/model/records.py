"""The records that a model learnt from."""

from collections.abc import Iterable, Mapping
from itertools import chain

WAVES_PART = "waves"
BEATS_PART = "beats_and_rhythms"
ADAPTATION_PART = "adaptation"
WHOLE_MODEL = "model"  # formats 1 and 2 do not say which part learnt from which record


class TrainingRecords(tuple[str, ...]):
    """The ids of all the records, such as ``mitdb/101``. `by_part` says which part of the model learnt from which."""

    by_part: dict[str, tuple[str, ...]]

    def __new__(cls, by_part: Mapping[str, Iterable[str]]) -> "TrainingRecords":
        parts = {str(part): tuple(map(str, ids)) for part, ids in by_part.items()}
        records = super().__new__(cls, dict.fromkeys(chain(*parts.values())))
        records.by_part = parts
        return records

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return TrainingRecords, (self.by_part,)
