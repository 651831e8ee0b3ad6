"""The signal of a saved result, which is sought only when something needs it."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from beatprint.core.errors import BeatprintError
from beatprint.core.recording import LazySignal, Recording, Signal
from beatprint.core.text_safety import printable
from beatprint.io.inputs import to_recording
from beatprint.io.reading import open_recording
from beatprint.io.writing import record_name
from beatprint.results.identity import Identity, is_same_recording
from beatprint.results.manifest import read_manifest
from beatprint.runtime.warnings import collected_warnings


class MissingSignalError(BeatprintError):
    """The recording that a saved result is about cannot be had."""


@dataclass(frozen=True, eq=False)
class StoredSignal(LazySignal):
    """The leads that were labelled: from `source`, else from the input that the folder names, else from the folder."""

    folder: Path
    identity: Identity
    fs: float
    source: Any = None
    encoding: str | None = None

    @property
    def shape(self) -> tuple[int, int]:
        return self.identity.samples, len(self.identity.leads)

    def read(self, start: int, stop: int) -> np.ndarray:
        signal, columns = self.opened
        return np.asarray(signal[start:stop][:, columns], float)

    @cached_property
    def opened(self) -> tuple[Signal, list[int]]:
        """The source's signal, and the columns that were labelled."""
        name, samples, leads, *_ = self.identity
        manifest = read_manifest(self.folder)
        source = self.source if self.source is not None else self._find(manifest)
        if isinstance(source, str | PathLike):
            recording = self._open(source, manifest.get("labelled"))
        else:
            recording = to_recording(source, self.fs)
        columns = list(range(len(recording.leads)))
        if set(leads) <= set(recording.leads):
            columns = [recording.leads.index(lead) for lead in leads]
        if (len(recording.signal), len(columns)) != self.shape:
            raise self._missing(
                f"these results are of {samples:,} samples of {', '.join(leads)}, but the source has "
                f"{len(recording.signal):,} of {', '.join(recording.leads)}"
            )
        if not is_same_recording(self.identity, replace(recording, name=name, leads=leads)):
            what = source if isinstance(source, str | PathLike) else "the source"
            raise self._missing(f"{what} is as long, but is another recording than the one that was labelled")
        return recording.signal, columns

    def _find(self, manifest: dict[str, Any]) -> Path:
        beside = self.folder / f"{record_name(self.identity.name)}.hea"
        if "labelled" not in manifest and not beside.is_file():
            raise self._missing("these results do not name their recording")
        return Path(manifest["input"]) if "labelled" in manifest else beside

    def _open(self, path: str | PathLike[str], labelled: dict[str, Any] | None) -> Recording:
        """Open a file as it was opened for labelling; or, if that is not known, at the rate that was found."""
        try:
            with collected_warnings():  # they were given when it was labelled
                if labelled:
                    encoding = self.encoding or labelled.get("encoding")
                    return open_recording(path, fs=labelled.get("fs"), lead=labelled.get("lead"), encoding=encoding)
                with suppress(BeatprintError):
                    return open_recording(path, fs=self.fs, lead=self.identity.leads, encoding=self.encoding)
                return open_recording(path, fs=self.fs, encoding=self.encoding)
        except BeatprintError as error:
            if self.source is not None:
                raise
            raise self._missing(str(error)) from None

    def _missing(self, cause: str) -> MissingSignalError:
        remedy = "give the right recording as source= to load_labels, or as --source to review"
        return MissingSignalError(printable(f"{self.folder}: this needs the signal ({cause}); {remedy}"))
