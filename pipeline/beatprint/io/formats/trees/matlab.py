"""MAT-files: up to version 7 through SciPy, and 7.3, which is HDF5, through h5py. No object in them is revived."""

from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io

from beatprint.io.formats.libraries import check_expansion, ignoring_warnings, refusing_damage
from beatprint.io.formats.registry import INSTALL_COMMAND
from beatprint.io.formats.source import NoRecordingError, Source, UnreadableError
from beatprint.io.formats.trees.arrays import MAX_DEPTH, open_tree
from beatprint.io.formats.trees.matlab_check import check_elements

_KIND = "a MATLAB file"
_FRAMED_VERSION = 1  # as SciPy numbers versions 5 to 7
_HDF5_VERSION = 2
_LABCHART_VARIABLES = {"data", "datastart", "dataend", "samplerate", "titles"}


def open_matlab(path: Path, fs: float | None) -> Source:
    """Open a MAT-file, with a group of channels for each table in it."""
    with refusing_damage(_KIND), path.open("rb") as file:
        version = scipy.io.matlab.matfile_version(file)[0]
        if version == _FRAMED_VERSION:
            check_elements(path.read_bytes())
        variables = _Hdf5Reader(path).read() if version == _HDF5_VERSION else _read_classic(file)
        if variables.keys() >= _LABCHART_VARIABLES:
            variables = _from_labchart(variables)
    try:
        return open_tree(variables, fs)
    except NoRecordingError as error:
        raise NoRecordingError(f"{error}. MATLAB's tables and timeseries cannot be read; save plain arrays") from None


def _read_classic(file: Any) -> dict[str, Any]:
    with ignoring_warnings(module="scipy.io"):
        variables = scipy.io.loadmat(file, simplify_cells=True)
    return {name: _plain(value) for name, value in variables.items() if not name.startswith("__")}


def _plain(value: Any, depth: int = 0) -> Any:
    """Structs as dicts, and cells and matrices of characters as lists."""
    if depth > MAX_DEPTH or isinstance(value, scipy.io.matlab.MatlabOpaque | scipy.io.matlab.MatlabFunction):
        return None
    if isinstance(value, scipy.io.matlab.mat_struct):
        value = {name: field for name, field in vars(value).items() if not name.startswith("_")}
    if isinstance(value, dict):
        return {name: _plain(field, depth + 1) for name, field in value.items()}
    if isinstance(value, np.ndarray) and value.dtype.kind in "OU":
        value = value.ravel().tolist()
    return [_plain(item, depth + 1) for item in value] if isinstance(value, list) else value


class _Hdf5Reader:
    """Reads only what the file itself stores, and follows no link to another."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._file_bytes = path.stat().st_size
        self._read_bytes = 0
        self._seen: set[Any] = set()

    def read(self) -> dict[str, Any]:
        if find_spec("h5py") is None:
            raise UnreadableError(f"reading MATLAB 7.3 needs h5py; run {INSTALL_COMMAND}")
        import h5py

        with self._path.open("rb") as stream, h5py.File(stream, "r") as file:
            return self._node(file, 0)

    def _node(self, node: Any, depth: int) -> Any:
        import h5py

        if depth > MAX_DEPTH or node.id in self._seen:
            return None
        self._seen.add(node.id)
        if not isinstance(node, h5py.Group):
            return self._dataset(node, depth)
        own = [
            name
            for name in node
            if not name.startswith("#") and isinstance(node.get(name, getlink=True), h5py.HardLink)
        ]
        fields = {name: self._node(node[name], depth + 1) for name in own}
        # An array of structs is stored field by field, as references that have no class of their own.
        if (
            depth
            and own
            and all(isinstance(fields[name], list) and "MATLAB_class" not in node[name].attrs for name in own)
        ):
            return [dict(zip(fields, values, strict=True)) for values in zip(*fields.values(), strict=True)]
        return fields

    def _dataset(self, dataset: Any, depth: int) -> Any:
        import h5py

        is_elsewhere = dataset.external or dataset.is_virtual
        if is_elsewhere or "MATLAB_empty" in dataset.attrs or "MATLAB_object_decode" in dataset.attrs:
            return None
        self._read_bytes += dataset.nbytes
        check_expansion(self._file_bytes, self._read_bytes)
        values = np.asarray(dataset[()]).T  # MATLAB stores columns first
        if h5py.check_ref_dtype(dataset.dtype):
            return [self._node(dataset.file[reference], depth + 1) for reference in values.ravel()]
        if dataset.attrs.get("MATLAB_class") in (b"char", "char"):
            rows = ["".join(map(chr, row)) for row in np.atleast_2d(values).tolist()]
            return rows[0] if len(rows) == 1 else rows
        if values.dtype.kind not in "fiu":
            return None
        return values.item() if values.size == 1 else values


def _from_labchart(variables: dict[str, Any]) -> dict[str, Any]:
    """LabChart puts all channels of all blocks end to end in one vector, with a table of where each lies."""
    titles = np.atleast_1d(variables["titles"]).tolist()
    units = np.atleast_1d(variables.get("unittext", "")).tolist()
    data = np.ravel(variables["data"])

    def by_channel(name: str) -> np.ndarray:
        return np.reshape(variables.get(name, np.zeros_like(variables["datastart"])), (len(titles), -1))

    starts = by_channel("datastart").astype(int)
    ends = by_channel("dataend").astype(int)
    unit_numbers = by_channel("unittextmap").astype(int)
    rates = by_channel("samplerate")
    parts: dict[str, Any] = {}
    for block, channel in np.argwhere(starts.T > 0):
        is_scaled = unit_numbers[channel, block] > 0 and "scaleunits" not in variables
        parts[f"part {len(parts)}"] = {
            titles[channel].strip(): data[starts[channel, block] - 1 : ends[channel, block]],
            "fs": float(rates[channel, block]),
            "unit": units[unit_numbers[channel, block] - 1].strip() if is_scaled else "",
        }
    return parts
