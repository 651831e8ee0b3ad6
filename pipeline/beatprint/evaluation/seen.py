"""Which of the records to be scored a model has learnt from."""

import re
from collections.abc import Collection, Iterable, Sequence

from beatprint.core.errors import BeatprintError
from beatprint.datasets.sets import source_record
from beatprint.evaluation.fingerprints import holds_any, may_derive_from, split_id
from beatprint.evaluation.references import AnnotatedRecord, fingerprint_of
from beatprint.evaluation.settings import OWN
from beatprint.results.manifest import labelled_file

NAMED_IN_A_MESSAGE = 3


def seen_by_name(records: Iterable[AnnotatedRecord], training_records: Collection[str]) -> list[str]:
    """Return the records that the model knows by name alone, under whichever path or as an excerpt. None is read."""
    names = [name for name, fingerprint in map(split_id, training_records) if not fingerprint]
    seen = {source_record(_without_number(name)) for name in names}
    return [record.name for record in records if seen.intersection(map(source_record, _aliases(record)))]


def seen_by_content(records: Iterable[AnnotatedRecord], training_records: Collection[str]) -> list[str]:
    """Return the records that hold one that the model has a fingerprint of, or cannot be told from its namesake."""
    known = [(_without_number(name), found) for name, found in map(split_id, training_records) if found]
    if not known:
        return []
    seen = []
    for record in records:
        recording = record.read_source()
        ours = fingerprint_of(record.path, recording)
        namesakes = [theirs for name, theirs in known if name == f"{OWN}/{record.path.name}"]
        is_in_doubt = any(may_derive_from(ours, theirs) for theirs in namesakes)
        if is_in_doubt or holds_any(recording, [theirs for _, theirs in known]):
            seen.append(record.name)
    return seen


def refuse_training_records(model_name: str, seen: Sequence[str]) -> None:
    """Raise if there are any."""
    if seen:
        more = f" and {len(seen) - NAMED_IN_A_MESSAGE} more" if len(seen) > NAMED_IN_A_MESSAGE else ""
        raise BeatprintError(
            f"the model {model_name} was trained on {', '.join(seen[:NAMED_IN_A_MESSAGE])}{more}, so its scores there "
            "would flatter it; choose other records, rename those that only share a name with its own, "
            "or add allow_training_records=true"
        )


def _without_number(name: str) -> str:
    """Undo the numbering of namesakes."""
    return re.sub(r" \(\d+\)$", "", name)


def _aliases(record: AnnotatedRecord) -> list[str]:
    """Return the names under which a model may have met this record: as part of a database, or as a user's own."""
    source = labelled_file(record.reviewed.folder) if record.reviewed else None
    parts = (source.with_suffix("") if source else record.path).resolve().parts
    tails = ["/".join(parts[start:]) for start in range(len(parts))]
    return [record.name, f"{OWN}/{record.path.name}", *tails]
