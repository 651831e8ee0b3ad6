"""The signal of a saved result, which is sought only when something needs it."""

import json
import warnings
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from beatprint.core.errors import BeatprintError, BeatprintWarning
from beatprint.core.recording import LazySignal, Recording, Signal
from beatprint.core.text_safety import printable
from beatprint.io.inputs import to_recording
from beatprint.io.reading import open_recording
from beatprint.io.writing import record_name

MANIFEST_FILE = "run.json"


class MissingSignalError(BeatprintError):
    """The recording that a saved result is about cannot be had."""


@dataclass(frozen=True, eq=False)
class StoredSignal(LazySignal):
    """The leads that were labelled: from `source`, else from the input that the folder names, else from the folder."""

    folder: Path
    name: str
    samples: int
    fs: float
    leads: tuple[str, ...]
    source: Any = None

    @property
    def shape(self) -> tuple[int, int]:
        return self.samples, len(self.leads)

    def read(self, start: int, stop: int) -> np.ndarray:
        signal, columns = self.opened
        return np.asarray(signal[start:stop][:, columns], float)

    @cached_property
    def opened(self) -> tuple[Signal, list[int]]:
        """The source's signal, and the columns that were labelled."""
        named, settings = self._manifest()
        source = self.source if self.source is not None else self._find(named)
        recording = (
            self._open(source, settings) if isinstance(source, str | PathLike) else to_recording(source, self.fs)
        )
        columns = list(range(len(recording.leads)))
        if set(self.leads) <= set(recording.leads):
            columns = [recording.leads.index(lead) for lead in self.leads]
        if (len(recording.signal), len(columns)) != self.shape:
            raise MissingSignalError(
                printable(
                    f"{self.folder}: these results are of {self.samples:,} samples of {', '.join(self.leads)}, but the "
                    f"source has {len(recording.signal):,} of {', '.join(recording.leads)}; give the right one"
                )
            )
        return recording.signal, columns

    def _manifest(self) -> tuple[Path | None, dict[str, Any]]:
        with suppress(OSError, ValueError, KeyError, TypeError):
            manifest = json.loads((self.folder / MANIFEST_FILE).read_text(encoding="utf-8"))
            return Path(manifest["input"]), {key: manifest["labelled"][key] for key in ("fs", "lead")}
        return None, {}

    def _find(self, named: Path | None) -> Path:
        beside = self.folder / f"{record_name(self.name)}.hea"
        if named is None and not beside.is_file():
            raise self._missing("these results do not name their recording")
        return named or beside

    def _open(self, path: str | PathLike[str], settings: dict[str, Any]) -> Recording:
        """Open a file as it was opened for labelling; or, if that is not known, at the rate that was found."""
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", BeatprintWarning)  # they were given when it was labelled
                if settings:
                    return open_recording(path, **settings)
                with suppress(BeatprintError):
                    return open_recording(path, fs=self.fs, lead=self.leads)
                return open_recording(path, fs=self.fs)
        except BeatprintError as error:
            if self.source is not None:
                raise
            raise self._missing(str(error)) from None

    def _missing(self, cause: str) -> MissingSignalError:
        remedy = "give the recording as source= to load_labels, or as --source to review"
        return MissingSignalError(printable(f"{self.folder}: this needs the signal ({cause}); {remedy}"))
